! The same solve as cg.c, with the same arguments and faults.
program cg
    use, intrinsic :: iso_fortran_env, only: real32, real64
    use cgref
    implicit none

#ifdef SINGLE
    integer, parameter :: wp = real32
    real(wp), parameter :: tolerance = 1e-5_wp
#else
    integer, parameter :: wp = real64
    real(wp), parameter :: tolerance = 1e-11_wp
#endif
    integer, parameter :: steps = 60, faulty_step = 5

    interface
        ! Unlike stop, this flushes nothing.
        subroutine crash(status) bind(c, name="_Exit")
            use, intrinsic :: iso_c_binding, only: c_int
            integer(c_int), value :: status
        end subroutine crash
    end interface

    type(cgref_record) :: record
    character(4096) :: path
    character(32) :: fault, length
    integer :: n

    call get_command_argument(1, path)
    call get_command_argument(2, length)
    call get_command_argument(3, fault)
    read (length, *) n
    if (path /= "-") call cgref_open(record, path)
    call solve()

contains

    subroutine solve()
        real(wp), dimension(n) :: diagonal, x, r, z, p, Ap
        real(wp) :: alpha, beta, rz, first, next
        integer :: i, k
        logical :: now

        diagonal = [(2 + real(1 + mod(7 * i, 11), wp) / 32, i = 0, n - 1)]
        x = 0
        r = [(real(mod(13 * i, 17) - 7, wp) / 3, i = 0, n - 1)]
        z = preconditioned(diagonal, r)
        p = z
        rz = dot_product(r, z)
        first = rz

        do k = 0, steps - 1
            if (abs(rz / first) <= tolerance**2) exit
            Ap = multiplied(diagonal, p)
            call cgref_step(record, n, x, r, z, p, Ap)
            now = k + 1 == faulty_step
            if (k == 2 * faulty_step .and. fault == "crash") call crash(9)

            alpha = rz / dot_product(p, Ap)
            if (now .and. fault == "wrong-alpha") alpha = alpha * 1.125_wp
            x = x + alpha * p
            r = r - alpha * Ap
            if (now .and. fault == "wrong-update") x(n / 2 + 1) = x(n / 2 + 1) + 1

            z = preconditioned(diagonal, r)
            next = dot_product(r, z)
            beta = next / rz
            rz = next
            if (now .and. fault == "wrong-beta") beta = beta * 1.125_wp
            if (mod(k + 1, faulty_step) == 0 .and. fault == "restarts") beta = 0
            p = z + beta * p
        end do
        call cgref_close(record)
        print '(es24.16e3)', x
    end subroutine solve

    function multiplied(diagonal, p) result(Ap)
        real(wp), intent(in) :: diagonal(n), p(n)
        real(wp) :: Ap(n)

        Ap = diagonal * p
        Ap(2:) = Ap(2:) - p(:n - 1) / merge(2, 1, fault == "operator-unsymmetric")
        Ap(:n - 1) = Ap(:n - 1) - p(2:)
        if (fault == "operator-indefinite") Ap = Ap - p / 2
    end function multiplied

    function preconditioned(diagonal, r) result(z)
        real(wp), intent(in) :: diagonal(n), r(n)
        real(wp) :: z(n)
        integer :: i

        z = r / diagonal
        if (fault == "preconditioner-unsymmetric") then
            do i = 2, n
                z(i) = z(i) + z(i - 1) / diagonal(i)
            end do
        end if
        if (fault == "preconditioner-indefinite") z(::4) = -z(::4)
    end function preconditioned

end program cg
