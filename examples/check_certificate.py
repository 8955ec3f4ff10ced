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
    text = text.lower()
    words = set(re.findall(r"(?<![\d.])[a-z_]\w*", text))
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
        names[line["key"]] = number(line["value"], names)
    relative = [number(line["key"], names) - number(line["value"], names) for line in lines["equilibrium"]]
    return [names[line["key"]] for line in lines["conserved"]], relative


def are_rounded_copies(file: dict[str, Any]) -> bool:
    """Whether `u0`, `cs2`, `tau` and `weights`, which programs read, are those that the certificate is about."""

    def agree(plain: Any, exact: Any) -> bool:
        if isinstance(exact, list):
            return isinstance(plain, list) and len(plain) == len(exact) and all(map(agree, plain, exact))
        return plain is None if exact is None else plain == float(number(exact, {}).evalf(40))

    return all(agree(file.get(key), file["exact"].get(key)) for key in ("u0", "cs2", "tau", "weights"))


def check_fitted(file: dict[str, Any]) -> dict[str, bool]:
    """Any basis of full rank gives a reflection. Its numbers are the very doubles in the file."""
    basis = sp.Matrix([[sp.Rational(float(value)) for value in row] for row in file["basis"]])
    cs, gram = sp.sqrt(number(file["exact"]["cs2"], {})), basis.T * basis
    residuals = list(gram - sp.eye(basis.cols))
    for axis, text in enumerate(file["exact"]["u0"]):
        flux = number(text, {}) * sp.eye(basis.cols)
        flux[0, axis + 1] = flux[axis + 1, 0] = cs
        residuals += list(basis.T * sp.diag(*(c[axis] for c in file["velocities"])) * basis - flux)
    return {
        "a basis of full rank": basis.cols == len(file["u0"]) + 1 and gram.det() != 0,
        "V^T V = I and the fluxes, to 1e-12": all(abs(value) <= sp.Rational(1, 10**12) for value in residuals),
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
