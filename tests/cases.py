"""Cases that several test files run."""

# Prime sizes, speed-2 links, every boundary, and sources and probes across the middle.
BUSY = """
[medium]
sound_speed = 340
density = 1.2
mach = [0.3, 0, 0.2]
[grid]
origin = [-1, 2, 0.5]
size = [2.3, 1.9, 1.7]
cells = [23, 19, 17]
[time]
end = 0.006
[initial]
p = "exp(-9*(x^2 + (y - 3)^2 + (z - 1.3)^2)) + 0.01*x*y*z"
uy = "1e-3*sin(x + 2*z)"
[boundary]
x_min = { kind = "absorbing", width = 0.4 }
x_max = "bounce-back"
y_min = "slip"
y_max = "anti-bounce-back"
[[source]]
shape = "exp(-20*(x^2 + (y - 2.95)^2 + (z - 1.35)^2))"
mass = "0.01*sin(2000*t)"
force_y = "cos(900*t)"
[[probe]]
name = "middle"
position = [-0.02, 2.97, 1.36]
[[probe]]
name = "corner"
position = [1.3, 2, 0.5]
[output]
every = 0.002
checkpoint_every = 0.0025
formats = ["vti", "npz", "png"]
"""

PLANE = """
[medium]
sound_speed = 1
density = 1
mach = [0.4, 0]
[grid]
size = [13.1, 3.7]
cells = [131, 37]
[time]
end = 9
[scheme]
precision = "f32"
lattice = "D2Q13"
[initial]
p = "exp(-4*((x - 6)^2 + (y - 1)^2))"
[boundary]
y = "slip"
[[source]]
shape = "exp(-9*((x - 6.5)^2 + (y - 1.8)^2))"
mass = "sin(3*t)"
[[probe]]
name = "mic"
position = [6.55, 1.85]
[output]
every = 3
checkpoint_every = 4
formats = ["vti", "npz", "gif"]
"""

LINE = """
[medium]
sound_speed = 2
density = 3
mach = [0.5]
[grid]
size = [1]
cells = [101]
[time]
end = 0.5
[initial]
rho = "exp(-99*(x - 0.4)^2)"
[boundary]
x = "absorbing"
[[probe]]
name = "mic"
position = [0.5]
[output]
every = 0.2
checkpoint_every = 0.3
formats = ["vti", "npz", "png"]
"""
