"""Checks a stablb certificate with SymPy alone: python check_certificate.py NAME.json

It reads an operator from `stablb gen --exact`, or a refutation. Exit status 0 means that it holds.
"""

import json
import re
import sys
from typing import Any

import sympy as sp


def number(text: str, names: dict[str, Any]) -> Any:
    """An exact expression. sympify runs Python, so only arithmetic on known names is let through."""
    words = set(re.findall(r"(?<![\d.])[A-Za-z_]\w*", text))
    if not re.fullmatch(r"[\w\s+\-*/^().]+", text) or re.search(r"\.\s*[^\d\s)]", text) or words - {"sqrt", *names}:
        sys.exit(f"not plain arithmetic: {text}")
    return sp.sympify(text, locals=names, rational=True)


def model(file: dict[str, Any], c: Any) -> tuple[list[Any], list[Any]]:
    """The conserved moments C and the relative rows R - E21 C, as polynomials in c."""
    u0 = [number(text, {}) for text in file["exact"]["u0"]]
    cs2 = number(file["exact"]["cs2"], {})
    if "model" not in file:
        pairs = [(a, b) for a in range(len(c)) for b in range(a, len(c))]
        return [sp.Integer(1), *c], [(c[a] - u0[a]) * (c[b] - u0[b]) - cs2 * int(a == b) for a, b in pairs]
    names = {"cs2": cs2, **{str(x): x for x in c}, **dict(zip(["u0x", "u0y", "u0z"], u0, strict=False))}
    lines = file["model"]
    for line in lines["parameters"] + lines["conserved"]:
        names[line["key"]] = number(line["value"].lower(), names)
    relative = [
        number(line["key"].lower(), names) - number(line["value"].lower(), names) for line in lines["equilibrium"]
    ]
    return [names[line["key"]] for line in lines["conserved"]], relative


def are_rounded_copies(file: dict[str, Any]) -> bool:
    """Whether `u0`, `cs2`, `tau` and `weights`, which programs read, are those that the certificate is about."""

    def agree(plain: Any, exact: Any) -> bool:
        if isinstance(exact, list):
            return isinstance(plain, list) and len(plain) == len(exact) and all(map(agree, plain, exact))
        return plain is None if exact is None else plain == float(number(exact, {}).evalf(40))

    return all(agree(file.get(key), file["exact"].get(key)) for key in ("u0", "cs2", "tau", "weights"))


def doubles(rows: list[list[float]]) -> Any:
    return sp.Matrix([[sp.Rational(float(value)) for value in row] for row in rows])


def euler_fluxes(file: dict[str, Any]) -> list[Any]:
    u0 = file["exact"]["u0"]
    fluxes = [number(text, {}) * sp.eye(len(u0) + 1) for text in u0]
    for axis, flux in enumerate(fluxes):
        flux[0, axis + 1] = flux[axis + 1, 0] = sp.sqrt(number(file["exact"]["cs2"], {}))
    return fluxes


def matrices(model: dict[str, Any]) -> list[Any]:
    """C and then each B_a of u_t + B_a du/da + C u = 0, from the text of a model with constant parameters."""
    fields, axes = sp.symbols(f"u:{len(model['equations'])}"), sp.symbols("x y z")[: model["dimension"]]
    # Along u exp(k.x), a derivative is a factor.
    names = {f"d{axis}": sp.Lambda(sp.Symbol("of"), axis * sp.Symbol("of")) for axis in axes}
    names |= {name: getattr(sp, name) for name in ("pi", "exp", "ln", "sin", "cos", "tan", "tanh")}

    def value(text: str) -> Any:
        return number(re.sub(r"\blambda\b", "lambda_", text), names)

    for line in model["parameters"]:
        names[re.sub("^lambda$", "lambda_", line["key"])] = value(line["value"])
    names |= {line["key"]: field for line, field in zip(model["equations"], fields, strict=True)}
    symbol = -sp.Matrix([value(line["value"]) for line in model["equations"]]).jacobian(fields)
    return [symbol.subs(dict.fromkeys(axes, 0)), *(symbol.diff(axis) for axis in axes)]


def check_fitted(file: dict[str, Any]) -> dict[str, bool]:
    """Any basis of full rank gives a reflection. Its numbers are the very doubles in the file."""
    basis, more, tolerance = doubles(file["basis"]), {}, 12
    if "equations" in file:
        stored, dt, tolerance = file["equations"], sp.Rational(file["dt"]), 10
        scaling, term = doubles(stored["scaling"]), doubles(stored["term"])
        wanted, *fluxes = (scaling * matrix * scaling.inv() * dt for matrix in matrices(stored["model"]))
        fluxes = [flux / sp.Rational(stored["dx"]) for flux in fluxes]
        loss = term + term.T
        claim = (
            "is conserved" if loss.is_zero_matrix else "cannot grow" if loss.is_positive_semidefinite else "may grow"
        )
        more[f"D is that of the equations, and with it the energy {claim}"] = bool(
            (term - wanted).norm(1) <= wanted.norm(1) / 10**9
        )
    else:
        fluxes = euler_fluxes(file)
    gram = basis.T * basis
    residuals = list(gram - sp.eye(basis.cols))
    for axis, flux in enumerate(fluxes):
        residuals += list(basis.T * sp.diag(*(c[axis] for c in file["velocities"])) * basis - flux)
    return {
        "a basis of full rank": gram.det() != 0,
        f"V^T V = I and the fluxes, to 1e-{tolerance}": all(
            abs(value) <= sp.Rational(1, 10**tolerance) for value in residuals
        ),
        **more,
        "weights of 1": all(number(text, {}) == 1 for text in file["exact"]["weights"]),
        "tau >= 1/2": bool(number(file["exact"]["tau"], {}) >= sp.Rational(1, 2)),
        "the plain numbers are the exact ones, rounded": are_rounded_copies(file),
    }


def check(file: dict[str, Any]) -> dict[str, bool]:
    if file.get("method") == "fitted":
        return check_fitted(file)
    c = sp.symbols("cx cy cz")[: len(file["velocities"][0])]
    conserved, relative = model(file, c)
    conditions = [sp.expand(moment * row) for moment in conserved for row in relative]

    def values(polynomial: Any) -> list[Any]:
        return [polynomial.xreplace(dict(zip(c, map(sp.Integer, v), strict=True))) for v in file["velocities"]]

    def weighted_sum(factors: list[Any], terms: list[Any]) -> Any:
        return sp.expand(sp.Add(*(factor * term for factor, term in zip(factors, terms, strict=True))))

    if "refutation" in file:
        total = number(file["refutation"]["sum"], {})
        multipliers = [number(text, {}) for text in file["refutation"]["multipliers"]]
        p = [sp.expand(value) for value in values(total + weighted_sum(multipliers, conditions))]
        return {
            "p >= 0 on the lattice": all(value >= 0 for value in p),
            "its forced sum is impossible": bool(total < 0) or (total == 0 and any(value > 0 for value in p)),
            "the plain numbers are the exact ones, rounded": are_rounded_copies(file),
        }
    weights = [number(text, {}) for text in file["exact"]["weights"]]
    gram = sp.Matrix([[weighted_sum(weights, values(a * b)) for a in conserved] for b in conserved])
    return {
        "positive weights that sum to 1": all(w > 0 for w in weights) and sp.expand(sum(weights)) == 1,
        "independent conserved moments": sp.expand(gram.det(method="berkowitz")) != 0,
        "C Lambda (R - E21 C)^T = 0": all(weighted_sum(weights, values(g)) == 0 for g in conditions),
        "tau >= 1/2": bool(number(file["exact"]["tau"], {}) >= sp.Rational(1, 2)),
        "the plain numbers are the exact ones, rounded": are_rounded_copies(file),
    }


if __name__ == "__main__":
    with open(sys.argv[1], encoding="utf-8") as stream:
        results = check(json.load(stream))
    for name, holds in results.items():
        print("ok  " if holds else "FAIL", name)
    sys.exit(0 if all(results.values()) else 1)
