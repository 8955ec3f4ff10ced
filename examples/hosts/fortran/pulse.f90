! A Gaussian pulse in an oblique flow, compared with the exact solution.
!
!   stablb gen --u0 0.1,0.05,0.2 --lang fortran
!   gfortran -O3 lee.c lee.f90 pulse.f90 -o pulse && ./pulse
program pulse
  use, intrinsic :: iso_c_binding, only: dp => c_double, c_int64_t
  use lee
  implicit none
  integer, parameter :: steps = 16
  integer(c_int64_t), parameter :: n = 64, cells = n**3
  real(dp), parameter :: u0(3) = [0.1_dp, 0.05_dp, 0.2_dp], a = 0.02_dp
  real(dp), allocatable :: f(:, :), next(:, :), m(:, :), expected(:)
  real(dp) :: moments(lee_M), error
  integer(c_int64_t) :: cell
  integer :: step

  allocate (f(cells, lee_Q), next(cells, lee_Q), m(cells, lee_M))
  do cell = 1, cells
    call lee_from_primitive_f64([exact(cell, 0), 0.0_dp, 0.0_dp, 0.0_dp], 1.0_dp, moments)
    m(cell, :) = moments
  end do
  call lee_equilibrium_soa_f64(m, f, cells, cells)
  do step = 1, steps, 2
    call lee_step_f64(f, next, n, n, n)
    call lee_step_f64(next, f, n, n, n)
  end do
  call lee_moments_soa_f64(f, m, cells, cells)

  expected = [(exact(cell, steps), cell = 1, cells)]
  error = maxval(abs(m(:, 1) - expected))/maxval(abs(expected))
  print '(a, f7.5)', 'relative error ', error
  if (.not. error < 0.03_dp) error stop

contains

  real(dp) function exact(index, t)
    integer(c_int64_t), intent(in) :: index
    integer, intent(in) :: t
    real(dp) :: r, fronts(2)
    r = norm2(real(mod((index - 1)/[1_c_int64_t, n, n*n], n), dp) - real(n - 1, dp)/2 - u0*t)
    fronts = r + [-t, t]/sqrt(3.0_dp)
    exact = sum(fronts*exp(-a*fronts**2))/(2*r)
  end function
end program
