! cgref.f90: record a run of conjugate gradients, for `cgref validate --record`.
! Fortran 2008, with nothing to link. Under the MIT licence, as cgref is.
!
!     use cgref
!     type(cgref_record) :: record
!
!     call cgref_open(record, "cg.record")
!     do ...
!         ... Ap = A p ...
!         call cgref_step(record, n, x, r, z, p, Ap)    ! before x and r move
!         ...
!     end do
!     call cgref_close(record)
!
!     $ cgref validate --record cg.record
!
! x may be left out, and so may z if there is no preconditioner:
!
!     call cgref_step(record, n, r=r, p=p, Ap=Ap)
!
! The arrays are all real32 or all real64, and all of rank 1, 2 or 3. Of rank 1, the first n
! entries are read. Otherwise each must have exactly n, so leave a halo out with a section, such
! as p(1:nx, 1:ny), of which the compiler may make a temporary copy.
!
! Under MPI each rank opens a file of its own, and passes the n entries that it owns. Its rank is
! read from the launcher's environment. If the solve does not span all the ranks that were
! launched, use cgref_open(record, path, rank, ranks).
!
! Your arrays are only read. A record holds twelve vectors of doubles, and writes one line of
! inner products a step, to a regular file. If memory or the disk fails, it says so once on stderr
! and ignores later calls; a record that is not open is ignored too.
module cgref
    use, intrinsic :: iso_fortran_env, only: error_unit, int64, real32, real64
    implicit none
    private
    public :: cgref_record, cgref_open, cgref_step, cgref_close

    ! Q is Ap. B and X_FIRST are r and x at the first step, and Y is x - x_first. DR, DX and DP are
    ! what is left of each update once its coefficients are fitted.
    enum, bind(c)
        enumerator :: X_NEW = 1, R_NEW, Z_NEW, P_NEW, Q_NEW
        enumerator :: X_OLD, R_OLD, Z_OLD, P_OLD, Q_OLD
        enumerator :: B, X_FIRST
        enumerator :: Y, DR, DX, DP
    end enum
    integer, parameter :: GIVEN = Q_NEW   ! how many come from the solver
    integer, parameter :: KEPT = X_FIRST  ! how many are held whole
    integer, parameter :: VECTORS = DP
    integer, parameter :: CHUNK = 256     ! entries of each vector that stay in the cache together

    character(*), parameter :: NAMES(VECTORS) = [character(7) :: &
        "x", "r", "z", "p", "q", "x_old", "r_old", "z_old", "p_old", "q_old", &
        "b", "x_first", "y", "dr", "dx", "dp"]

    ! The first SIGNED are inner products of the vectors, and the rest of their absolute values.
    integer, parameter :: PRODUCTS = 35, SIGNED = 29
    integer, parameter :: FACTORS(2, PRODUCTS) = reshape([ &
        X_NEW, X_NEW,   R_NEW, R_NEW,   Z_NEW, Z_NEW,   P_NEW, P_NEW, &
        Q_NEW, Q_NEW,   R_NEW, Z_NEW,   P_NEW, Q_NEW,   P_NEW, R_NEW, &
        Z_NEW, Q_NEW,   P_NEW, B,       Q_NEW, Y,       Z_NEW, R_OLD, &
        R_NEW, Z_OLD,   P_NEW, Q_OLD,   Q_NEW, P_OLD,   Z_NEW, Q_OLD, &
        Z_NEW, P_OLD,   R_NEW, P_OLD,   P_NEW, R_OLD,   DR, DR, &
        Q_OLD, DR,      DX, DX,         P_OLD, DX,      Q_OLD, DX, &
        Q_NEW, DX,      B, DX,          DP, DP,         Z_NEW, DP, &
        P_OLD, DP, &
        R_NEW, Z_NEW,   P_NEW, Q_NEW,   P_NEW, R_NEW,   Z_NEW, Q_NEW, &
        Z_NEW, R_OLD,   R_NEW, Z_OLD], [2, PRODUCTS])

    type :: cgref_record
        private
        logical :: recording = .false.
        integer :: unit = 0, steps = 0
        real(real64), allocatable :: vector(:, :)
        integer(int64) :: used(GIVEN) = 0  ! the bits that have been set in any entry of each vector
    end type cgref_record

    ! The least-squares coefficients of r - r_old on q_old, of x - x_old on p_old, and of p on z and
    ! p_old. They need not be accurate: cgref corrects them from the products.
    type :: coefficients
        real(real64) :: r = 0, x = 0, z = 1, p = 0
    end type coefficients

    ! Fortran 2008 has no argument of any rank, so each rank needs a procedure.
    interface cgref_step
        module procedure step_double_1, step_double_2, step_double_3
        module procedure step_single_1, step_single_2, step_single_3
    end interface cgref_step

contains

    ! The record of rank `rank`, counted from 0, of `ranks`. With 0 ranks their number is unknown.
    subroutine cgref_open(record, path, rank, ranks)
        type(cgref_record), intent(inout) :: record
        character(*), intent(in) :: path
        integer, intent(in), optional :: rank, ranks
        character(256) :: why, place
        integer :: mine, total, status

        call cgref_close(record)
        open (newunit=record%unit, file=path, access="stream", form="unformatted", &
              status="replace", action="write", iostat=status, iomsg=why)
        if (status /= 0) then
            call say("nothing is recorded in " // trim(path) // ": " // trim(why))
            return
        end if
        record%recording = .true.

        call launched(mine, total)
        if (present(rank)) mine = rank
        if (present(ranks)) total = ranks
        write (place, '("rank ", i0, " of ", i0)') mine, total
        call write_line(record, "cgref-record 1")
        call write_line(record, trim(place))
        call write_line(record, trim(columns()))
    end subroutine cgref_open

    subroutine cgref_close(record)
        type(cgref_record), intent(inout) :: record

        call write_line(record, "end")
        call release(record)
    end subroutine cgref_close

    subroutine step_double_1(record, n, x, r, z, p, Ap)
        type(cgref_record), intent(inout) :: record
        integer, intent(in) :: n
        real(real64), intent(in), optional :: x(:), z(:)
        real(real64), intent(in) :: r(:), p(:), Ap(:)

        if (present(x)) call require(record, size(x) >= n)
        if (present(z)) call require(record, size(z) >= n)
        call require(record, all([size(r), size(p), size(Ap)] >= n))
        if (record%recording) call take_double(record, n, x, r, z, p, Ap)
    end subroutine step_double_1

    subroutine step_double_2(record, n, x, r, z, p, Ap)
        type(cgref_record), intent(inout) :: record
        integer, intent(in) :: n
        real(real64), intent(in), optional :: x(:, :), z(:, :)
        real(real64), intent(in) :: r(:, :), p(:, :), Ap(:, :)

        if (present(x)) call require(record, size(x) == n)
        if (present(z)) call require(record, size(z) == n)
        call require(record, all([size(r), size(p), size(Ap)] == n))
        if (record%recording) call take_double(record, n, x, r, z, p, Ap)
    end subroutine step_double_2

    subroutine step_double_3(record, n, x, r, z, p, Ap)
        type(cgref_record), intent(inout) :: record
        integer, intent(in) :: n
        real(real64), intent(in), optional :: x(:, :, :), z(:, :, :)
        real(real64), intent(in) :: r(:, :, :), p(:, :, :), Ap(:, :, :)

        if (present(x)) call require(record, size(x) == n)
        if (present(z)) call require(record, size(z) == n)
        call require(record, all([size(r), size(p), size(Ap)] == n))
        if (record%recording) call take_double(record, n, x, r, z, p, Ap)
    end subroutine step_double_3

    subroutine step_single_1(record, n, x, r, z, p, Ap)
        type(cgref_record), intent(inout) :: record
        integer, intent(in) :: n
        real(real32), intent(in), optional :: x(:), z(:)
        real(real32), intent(in) :: r(:), p(:), Ap(:)

        if (present(x)) call require(record, size(x) >= n)
        if (present(z)) call require(record, size(z) >= n)
        call require(record, all([size(r), size(p), size(Ap)] >= n))
        if (record%recording) call take_single(record, n, x, r, z, p, Ap)
    end subroutine step_single_1

    subroutine step_single_2(record, n, x, r, z, p, Ap)
        type(cgref_record), intent(inout) :: record
        integer, intent(in) :: n
        real(real32), intent(in), optional :: x(:, :), z(:, :)
        real(real32), intent(in) :: r(:, :), p(:, :), Ap(:, :)

        if (present(x)) call require(record, size(x) == n)
        if (present(z)) call require(record, size(z) == n)
        call require(record, all([size(r), size(p), size(Ap)] == n))
        if (record%recording) call take_single(record, n, x, r, z, p, Ap)
    end subroutine step_single_2

    subroutine step_single_3(record, n, x, r, z, p, Ap)
        type(cgref_record), intent(inout) :: record
        integer, intent(in) :: n
        real(real32), intent(in), optional :: x(:, :, :), z(:, :, :)
        real(real32), intent(in) :: r(:, :, :), p(:, :, :), Ap(:, :, :)

        if (present(x)) call require(record, size(x) == n)
        if (present(z)) call require(record, size(z) == n)
        call require(record, all([size(r), size(p), size(Ap)] == n))
        if (record%recording) call take_single(record, n, x, r, z, p, Ap)
    end subroutine step_single_3

    subroutine take_double(record, n, x, r, z, p, Ap)
        type(cgref_record), intent(inout) :: record
        integer, intent(in) :: n
        real(real64), intent(in), optional :: x(*), z(*)
        real(real64), intent(in) :: r(*), p(*), Ap(*)

        call make_room(record, n)
        if (.not. record%recording) return
        record%vector(:, X_NEW) = 0
        if (present(x)) record%vector(:, X_NEW) = x(:n)
        record%vector(:, R_NEW) = r(:n)
        record%vector(:, Z_NEW) = r(:n)
        if (present(z)) record%vector(:, Z_NEW) = z(:n)
        record%vector(:, P_NEW) = p(:n)
        record%vector(:, Q_NEW) = Ap(:n)
        call write_step(record, present(x), present(z), digits(r))
    end subroutine take_double

    subroutine take_single(record, n, x, r, z, p, Ap)
        type(cgref_record), intent(inout) :: record
        integer, intent(in) :: n
        real(real32), intent(in), optional :: x(*), z(*)
        real(real32), intent(in) :: r(*), p(*), Ap(*)

        call make_room(record, n)
        if (.not. record%recording) return
        record%vector(:, X_NEW) = 0
        if (present(x)) record%vector(:, X_NEW) = real(x(:n), real64)
        record%vector(:, R_NEW) = real(r(:n), real64)
        record%vector(:, Z_NEW) = real(r(:n), real64)
        if (present(z)) record%vector(:, Z_NEW) = real(z(:n), real64)
        record%vector(:, P_NEW) = real(p(:n), real64)
        record%vector(:, Q_NEW) = real(Ap(:n), real64)
        call write_step(record, present(x), present(z), digits(r))
    end subroutine take_single

    subroutine require(record, sizes_agree)
        type(cgref_record), intent(inout) :: record
        logical, intent(in) :: sizes_agree

        if (.not. sizes_agree) call give_up(record, "an array does not have n entries")
    end subroutine require

    ! Allocate the vectors at the first step. At later ones, the last step's become the old.
    subroutine make_room(record, n)
        type(cgref_record), intent(inout) :: record
        integer, intent(in) :: n
        integer :: j, status

        if (record%steps == 0) then
            allocate (record%vector(n, KEPT), source=0.0_real64, stat=status)
            if (status /= 0) call give_up(record, "there is no memory for twelve vectors")
        else if (n /= size(record%vector, 1)) then
            call give_up(record, "n has changed; open a record for each solve")
        else
            do j = 1, GIVEN
                record%vector(:, GIVEN + j) = record%vector(:, j)
            end do
        end if
    end subroutine make_room

    subroutine write_step(record, has_x, has_z, type_bits)
        use, intrinsic :: ieee_exceptions
        type(cgref_record), intent(inout) :: record
        logical, intent(in) :: has_x, has_z
        integer, intent(in) :: type_bits
        character(30 + 25 * (4 + PRODUCTS)) :: line
        type(coefficients) :: fit
        type(ieee_status_type) :: callers
        integer :: j

        ! A square may overflow or underflow here where nothing does in the solver.
        call ieee_get_status(callers)
        do j = 1, size(ieee_all)
            if (ieee_support_halting(ieee_all(j))) call ieee_set_halting_mode(ieee_all(j), .false.)
        end do

        if (record%steps == 0) then
            record%vector(:, B) = record%vector(:, R_NEW)
            record%vector(:, X_FIRST) = record%vector(:, X_NEW)
        end if
        do j = 1, GIVEN
            call note_bits(record%used(j), record%vector(:, j), type_bits)
        end do
        fit = fitted(record%vector)
        write (line, '(i12, 3(1x, i1), 4(1x, i2), *(1x, es24.16e3))') &
            size(record%vector, 1), 0, merge(1, 0, has_x), merge(1, 0, has_z), type_bits, &
            bits(ior(record%used(R_NEW), record%used(P_NEW))), &
            bits(record%used(Z_NEW)), bits(record%used(Q_NEW)), &
            fit, sums(record%vector, fit)
        call write_line(record, line)
        if (record%recording) record%steps = record%steps + 1

        call ieee_set_status(callers)
    end subroutine write_step

    pure subroutine note_bits(used, vector, type_bits)
        integer(int64), intent(inout) :: used
        real(real64), intent(in) :: vector(:)
        integer, intent(in) :: type_bits
        integer :: i

        do i = 1, size(vector)
            if (bits(used) >= type_bits) exit
            used = ior(used, transfer(vector(i), used))
        end do
    end subroutine note_bits

    ! How many of a double's 53 significant bits are needed, given all those that were set.
    pure integer function bits(used)
        integer(int64), intent(in) :: used

        bits = max(1, 53 - trailz(used))
    end function bits

    pure function fitted(v) result(fit)
        real(real64), intent(in) :: v(:, :)
        type(coefficients) :: fit
        real(real64) :: qq, pp, zz, z_on_old, z_on_new, old_on_new, along, across

        qq = dot_product(v(:, Q_OLD), v(:, Q_OLD))
        pp = dot_product(v(:, P_OLD), v(:, P_OLD))
        zz = dot_product(v(:, Z_NEW), v(:, Z_NEW))
        z_on_old = dot_product(v(:, Z_NEW), v(:, P_OLD))
        z_on_new = dot_product(v(:, Z_NEW), v(:, P_NEW))
        old_on_new = dot_product(v(:, P_OLD), v(:, P_NEW))

        fit = coefficients()
        along = 0
        if (qq > 0) fit%r = sum(v(:, Q_OLD) * (v(:, R_NEW) - v(:, R_OLD))) / qq
        if (pp > 0) fit%x = sum(v(:, P_OLD) * (v(:, X_NEW) - v(:, X_OLD))) / pp
        if (pp > 0) along = z_on_old / pp
        across = zz - along * z_on_old
        ! Otherwise z is too near to p_old for its share to be found.
        if (across > 1e-12_real64 * zz) fit%z = (z_on_new - along * old_on_new) / across
        if (pp > 0) fit%p = (old_on_new - fit%z * z_on_old) / pp
    end function fitted

    pure function sums(whole, fit)
        real(real64), intent(in) :: whole(:, :)
        type(coefficients), intent(in) :: fit
        real(real64) :: sums(PRODUCTS), v(CHUNK, VECTORS), terms(CHUNK)
        integer :: start, length, j

        sums = 0
        do start = 0, size(whole, 1) - 1, CHUNK
            length = min(CHUNK, size(whole, 1) - start)
            v(:length, :KEPT) = whole(start + 1:start + length, :)
            v(length + 1:, :KEPT) = 0
            v(:, Y) = v(:, X_NEW) - v(:, X_FIRST)
            v(:, DR) = (v(:, R_NEW) - v(:, R_OLD)) - fit%r * v(:, Q_OLD)
            v(:, DX) = (v(:, X_NEW) - v(:, X_OLD)) - fit%x * v(:, P_OLD)
            v(:, DP) = (v(:, P_NEW) - fit%z * v(:, Z_NEW)) - fit%p * v(:, P_OLD)
            do j = 1, PRODUCTS
                terms = v(:, FACTORS(1, j)) * v(:, FACTORS(2, j))
                if (j > SIGNED) terms = abs(terms)
                sums(j) = sums(j) + added(terms)
            end do
        end do
    end function sums

    ! Four partial sums let the compiler use vector instructions without reordering anything.
    pure real(real64) function added(terms)
        real(real64), intent(in) :: terms(CHUNK)
        real(real64) :: partial(4)
        integer :: i

        partial = 0
        do i = 1, CHUNK, 4
            partial = partial + terms(i:i + 3)
        end do
        added = (partial(1) + partial(2)) + (partial(3) + partial(4))
    end function added

    pure function columns()
        character(100 + 20 * PRODUCTS) :: columns
        character(len(NAMES)) :: left, right
        integer :: j

        columns = "n wrapped has_x has_z type_bits loop_bits z_bits q_bits fit_r fit_x fit_z fit_p"
        do j = 1, PRODUCTS
            left = NAMES(FACTORS(1, j))
            right = NAMES(FACTORS(2, j))
            if (j > SIGNED) then
                columns = trim(columns) // " |" // trim(left) // "|.|" // trim(right) // "|"
            else
                columns = trim(columns) // " " // trim(left) // "." // trim(right)
            end if
        end do
    end function columns

    subroutine launched(rank, ranks)
        integer, intent(out) :: rank, ranks
        character(*), parameter :: LAUNCHERS(2, 3) = reshape([character(20) :: &
            "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE", &
            "PMI_RANK", "PMI_SIZE", &
            "SLURM_PROCID", "SLURM_STEP_NUM_TASKS"], [2, 3])
        integer :: j

        do j = 1, size(LAUNCHERS, 2)
            rank = from_environment(LAUNCHERS(1, j))
            ranks = from_environment(LAUNCHERS(2, j))
            if (rank >= 0 .and. ranks >= 0) return
        end do
        rank = 0
        ranks = 0
    end subroutine launched

    ! The number in an environment variable, or -1 if there is none.
    integer function from_environment(name) result(number)
        character(*), intent(in) :: name
        character(32) :: text
        integer :: status

        number = -1
        call get_environment_variable(trim(name), text, status=status)
        if (status == 0) read (text, *, iostat=status) number
        if (status /= 0) number = -1
    end function from_environment

    ! Flushing each line lets the record outlive a crash. gfortran's write, flush and close all keep
    ! quiet about a full disk, but its endfile does not.
    subroutine write_line(record, line)
        type(cgref_record), intent(inout) :: record
        character(*), intent(in) :: line
        character(256) :: why
        integer :: status

        if (.not. record%recording) return
        write (record%unit, iostat=status, iomsg=why) line, achar(10)
        if (status == 0) endfile (record%unit, iostat=status, iomsg=why)
        if (status == 0) flush (record%unit, iostat=status, iomsg=why)
        if (status /= 0) call give_up(record, trim(why))
    end subroutine write_line

    subroutine give_up(record, why)
        type(cgref_record), intent(inout) :: record
        character(*), intent(in) :: why
        character(20) :: step

        if (.not. record%recording) return
        write (step, '(i0)') record%steps
        call say("the record stops at step " // trim(step) // ": " // why)
        call release(record)
    end subroutine give_up

    subroutine release(record)
        type(cgref_record), intent(inout) :: record
        integer :: status

        if (record%recording) close (record%unit, iostat=status)
        record = cgref_record()
    end subroutine release

    subroutine say(message)
        character(*), intent(in) :: message
        integer :: status

        write (error_unit, '("cgref: ", a)', iostat=status) message
    end subroutine say

end module cgref
