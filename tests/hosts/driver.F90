! Gives the emitted Fortran module the interface of the emitted C, so that one test can call both.
! The test fills in the words in capitals, once for each precision.
module driver_SUFFIX
  use, intrinsic :: iso_c_binding
  use lee
  implicit none
contains
  subroutine via_cell_collide_SUFFIX(f, omega) bind(c)
    real(c_REAL) :: f(*)
    real(c_REAL), value :: omega
    call lee_collide_SUFFIX(f OMEGA)
  end subroutine
  subroutine via_cell_equilibrium_SUFFIX(m, f) bind(c)
    real(c_REAL) :: m(*), f(*)
    call lee_equilibrium_SUFFIX(m, f)
  end subroutine
  subroutine via_cell_moments_SUFFIX(f, m) bind(c)
    real(c_REAL) :: f(*), m(*)
    call lee_moments_SUFFIX(f, m)
  end subroutine
  real(c_REAL) function via_cell_energy_SUFFIX(f) bind(c)
    real(c_REAL) :: f(*)
    via_cell_energy_SUFFIX = lee_energy_SUFFIX(f)
  end function
  subroutine via_collide_soa_SUFFIX(f, n, stride, omega) bind(c)
    real(c_REAL) :: f(*)
    integer(c_int64_t), value :: n, stride
    real(c_REAL), value :: omega
    call lee_collide_soa_SUFFIX(f, n, stride OMEGA)
  end subroutine
  subroutine via_collide_aos_SUFFIX(f, n, omega) bind(c)
    real(c_REAL) :: f(*)
    integer(c_int64_t), value :: n
    real(c_REAL), value :: omega
    call lee_collide_aos_SUFFIX(f, n OMEGA)
  end subroutine
  subroutine via_step_SUFFIX(f, g, nx, ny, nz, omega) bind(c)
    real(c_REAL) :: f(*), g(*)
    integer(c_int64_t), value :: nx, ny, nz
    real(c_REAL), value :: omega
    call lee_step_SUFFIX(f, g, nx, ny, nz OMEGA)
  end subroutine
  subroutine via_equilibrium_soa_SUFFIX(m, f, n, stride) bind(c)
    real(c_REAL) :: m(*), f(*)
    integer(c_int64_t), value :: n, stride
    call lee_equilibrium_soa_SUFFIX(m, f, n, stride)
  end subroutine
  subroutine via_moments_soa_SUFFIX(f, m, n, stride) bind(c)
    real(c_REAL) :: f(*), m(*)
    integer(c_int64_t), value :: n, stride
    call lee_moments_soa_SUFFIX(f, m, n, stride)
  end subroutine
  real(c_double) function via_energy_soa_SUFFIX(f, n, stride) bind(c)
    real(c_REAL) :: f(*)
    integer(c_int64_t), value :: n, stride
    via_energy_soa_SUFFIX = lee_energy_soa_SUFFIX(f, n, stride)
  end function
  subroutine via_sweep_SUFFIX(f, g, s, box, omega) bind(c)
    real(c_REAL) :: f(*), g(*)
    type(lee_strides), value :: s
    type(lee_box), value :: box
    real(c_REAL), value :: omega
    call lee_sweep_SUFFIX(f, g, s, box OMEGA)
  end subroutine
#ifdef OPPOSITES
  subroutine via_sweep_in_place_SUFFIX(f, s, box, odd, omega) bind(c)
    real(c_REAL) :: f(*)
    type(lee_strides), value :: s
    type(lee_box), value :: box
    integer(c_int), value :: odd
    real(c_REAL), value :: omega
    call lee_sweep_in_place_SUFFIX(f, s, box, odd OMEGA)
  end subroutine
#endif
  subroutine via_damp_SUFFIX(f, s, box, layout, field, field_strides) bind(c)
    real(c_REAL) :: f(*), field(*)
    type(lee_strides), value :: s, field_strides
    type(lee_box), value :: box
    integer(c_int), value :: layout
    call lee_damp_SUFFIX(f, s, box, layout, field, field_strides)
  end subroutine
  subroutine via_read_moments_SUFFIX(f, s, box, layout, field, field_strides) bind(c)
    real(c_REAL) :: f(*), field(*)
    type(lee_strides), value :: s, field_strides
    type(lee_box), value :: box
    integer(c_int), value :: layout
    call lee_read_moments_SUFFIX(f, s, box, layout, field, field_strides)
  end subroutine
  subroutine via_add_source_SUFFIX(f, s, box, layout, field, field_strides, strength) bind(c)
    real(c_REAL) :: f(*), field(*), strength(*)
    type(lee_strides), value :: s, field_strides
    type(lee_box), value :: box
    integer(c_int), value :: layout
    call lee_add_source_SUFFIX(f, s, box, layout, field, field_strides, strength)
  end subroutine
  integer(c_int) function via_fill_face_SUFFIX(f, s, block, layout, axis, side) bind(c)
    real(c_REAL) :: f(*)
    type(lee_strides), value :: s
    type(lee_block), value :: block
    integer(c_int), value :: layout, axis, side
    via_fill_face_SUFFIX = lee_fill_face_SUFFIX(f, s, block, layout, axis, side)
  end function
  integer(c_int64_t) function via_pack_SUFFIX(f, s, block, layout, axis, side, buffer) bind(c)
    real(c_REAL) :: f(*), buffer(*)
    type(lee_strides), value :: s
    type(lee_block), value :: block
    integer(c_int), value :: layout, axis, side
    via_pack_SUFFIX = lee_pack_SUFFIX(f, s, block, layout, axis, side, buffer)
  end function
  integer(c_int64_t) function via_unpack_SUFFIX(f, s, block, layout, axis, side, buffer) bind(c)
    real(c_REAL) :: f(*), buffer(*)
    type(lee_strides), value :: s
    type(lee_block), value :: block
    integer(c_int), value :: layout, axis, side
    via_unpack_SUFFIX = lee_unpack_SUFFIX(f, s, block, layout, axis, side, buffer)
  end function
#ifdef EULER
  subroutine via_cell_to_primitive_SUFFIX(m, rho0, v) bind(c)
    real(c_REAL) :: m(*), v(*)
    real(c_REAL), value :: rho0
    call lee_to_primitive_SUFFIX(m, rho0, v)
  end subroutine
  subroutine via_cell_from_primitive_SUFFIX(v, rho0, m) bind(c)
    real(c_REAL) :: v(*), m(*)
    real(c_REAL), value :: rho0
    call lee_from_primitive_SUFFIX(v, rho0, m)
  end subroutine
#endif
  subroutine via_copy_tables_SUFFIX(velocities, opposite, weights) bind(c)
    integer(c_int) :: velocities(lee_D, lee_Q), opposite(lee_Q)
    real(c_REAL) :: weights(lee_Q)
    velocities = lee_velocities
    opposite = lee_opposite - 1
    weights = lee_weights_SUFFIX
  end subroutine
end module
