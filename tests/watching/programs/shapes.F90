! The same three steps, passed in every form that cgref_step takes. Each form has its own record.
program shapes
    use, intrinsic :: iso_fortran_env, only: real32, real64
    use cgref
    implicit none

#ifdef SINGLE
    integer, parameter :: wp = real32
#else
    integer, parameter :: wp = real64
#endif
    integer, parameter :: n = 24
    character(*), parameter :: forms(*) = [character(9) :: &
        "vector", "longer", "strided", "plane", "box", "bare", "bare_box", &
        "halo", "shrinking", "huge"]

    type(cgref_record) :: record
    integer :: form, step

    do form = 1, size(forms)
        call cgref_open(record, forms(form), 2, 3)
        do step = 1, 3
            call pass(forms(form))
        end do
        call cgref_close(record)
    end do

contains

    subroutine pass(name)
        character(*), intent(in) :: name
        real(wp) :: v(n, 5), long(n + 3), rows(5, n), plane(0:7, 0:5, 5), box(0:3, 0:4, 0:5, 5)
        integer :: i

        v = reshape([(sin(real(step * i, wp)), i = 1, size(v))], shape(v))
        long = [v(:, 4), 9.0_wp, 9.0_wp, 9.0_wp]
        rows = transpose(v)
        plane = 9
        plane(1:6, 1:4, :) = reshape(v, [6, 4, 5])
        box = 9
        box(1:2, 1:3, 1:4, :) = reshape(v, [2, 3, 4, 5])

        associate (a => plane(1:6, 1:4, :), c => box(1:2, 1:3, 1:4, :))
            select case (name)
            case ("vector")
                call cgref_step(record, n, v(:, 1), v(:, 2), v(:, 3), v(:, 4), v(:, 5))
            case ("longer")
                call cgref_step(record, n, v(:, 1), v(:, 2), v(:, 3), long, v(:, 5))
            case ("strided")
                call cgref_step(record, n, rows(1, :), rows(2, :), rows(3, :), rows(4, :), &
                                rows(5, :))
            case ("plane")
                call cgref_step(record, n, a(:, :, 1), a(:, :, 2), a(:, :, 3), a(:, :, 4), &
                                a(:, :, 5))
            case ("box")
                call cgref_step(record, n, c(:, :, :, 1), c(:, :, :, 2), c(:, :, :, 3), &
                                c(:, :, :, 4), c(:, :, :, 5))
            case ("bare")
                call cgref_step(record, n, r=v(:, 2), p=v(:, 4), Ap=v(:, 5))
            case ("bare_box")
                call cgref_step(record, n, r=c(:, :, :, 2), p=c(:, :, :, 4), Ap=c(:, :, :, 5))
            case ("halo")
                call cgref_step(record, n, r=a(:, :, 2), p=plane(:, :, 4), Ap=a(:, :, 5))
            case ("shrinking")
                call cgref_step(record, n - step, r=v(:, 2), p=v(:, 4), Ap=v(:, 5))
            case ("huge")
                call cgref_step(record, n, r=v(:, 2) * huge(v), p=v(:, 4), Ap=v(:, 5))
            end select
        end associate
    end subroutine pass

end program shapes
