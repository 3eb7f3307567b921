! command.f90: a start for validating a solver in Fortran. Put yours in solve, then:
!
!     $ gfortran -std=f2008 command.f90 -o program
!     $ cgref validate --command ./program
!
! Fortran 2008. Under the MIT licence, as cgref is.
program command
  use, intrinsic :: iso_fortran_env, only: error_unit, real64
  implicit none
  integer :: n, steps, jacobi, row, status
  real(real64) :: tolerance
  real(real64), allocatable :: Q(:, :), b(:), x(:)
  logical :: converged

  read (*, *, iostat=status) n, steps, tolerance, jacobi
  if (status /= 0) call fail("bad input: expected n steps tolerance jacobi")
  if (n < 1 .or. steps < 0 .or. .not. (tolerance >= 0) .or. all(jacobi /= [0, 1])) then
    call fail("bad input: need n >= 1, steps >= 0, tolerance >= 0, and jacobi 0 or 1")
  end if
  allocate (Q(n, n), b(n), x(n), stat=status)
  if (status /= 0) call fail("out of memory")
  read (*, *, iostat=status) (Q(row, :), row = 1, n), b, x
  if (status /= 0) call fail("bad input: expected the numbers of Q, b and x0")

  call solve(n, Q, b, x, steps, tolerance, jacobi == 1, converged)
  print "(a, i0)", "converged ", merge(1, 0, converged)
  deallocate (Q, b, x)

contains

  ! ======== REPLACE THE BODY OF THIS ROUTINE BY A CALL OF YOUR SOLVER ========
  ! x holds x0. Take at most `steps` steps, stop once |b - Q x| <= tolerance |b|, and say in
  ! `converged` whether that was reached.
  !
  ! Printing only the last x is enough: call print_iterate(steps_taken, x).
  ! If your solver has no Jacobi preconditioner, decline the problem:
  !
  !     if (jacobi) then
  !       print "(a)", "unsupported"
  !       stop
  !     end if
  subroutine solve(n, Q, b, x, steps, tolerance, jacobi, converged)
    integer, intent(in) :: n, steps
    real(real64), intent(in) :: Q(n, n), b(n), tolerance
    real(real64), intent(inout) :: x(n)
    logical, intent(in) :: jacobi
    logical, intent(out) :: converged
    real(real64) :: r(n), z(n), p(n), Qp(n), goal, rz, rz_old, pQp, alpha, beta
    integer :: i, k

    goal = tolerance * norm2(b)
    r = b - matmul(Q, x)
    p = 0
    rz_old = 0
    ! With <=, a zero residual stops it even if the goal is 0.
    converged = norm2(r) <= goal
    do k = 1, steps
      if (converged) exit
      z = r
      if (jacobi) z = r / [(Q(i, i), i = 1, n)]
      rz = dot_product(r, z)
      beta = 0
      if (k > 1) beta = rz / rz_old
      p = z + beta * p
      Qp = matmul(Q, p)
      pQp = dot_product(p, Qp)
      if (rz <= 0 .or. pQp <= 0) exit  ! Q is not positive definite
      alpha = rz / pQp
      x = x + alpha * p
      r = r - alpha * Qp
      rz_old = rz
      call print_iterate(k, x)
      converged = norm2(r) <= goal
    end do
  end subroutine solve
  ! ======== END OF WHAT YOU REPLACE ========

  subroutine print_iterate(k, x)
    integer, intent(in) :: k
    real(real64), intent(in) :: x(:)
    ! 17 digits lose nothing. Without e3, an exponent past 99 would lose its E.
    print "(a, i0, *(1x, es24.16e3))", "x ", k, x
  end subroutine print_iterate

  subroutine fail(why)
    character(*), intent(in) :: why
    write (error_unit, "(a)") why
    stop 1
  end subroutine fail

end program command
