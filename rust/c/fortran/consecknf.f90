!> The C interface of consecknf for Fortran 2018. consecknf.h documents each function.
!>
!> Systems and options are c_ptr. Leave out `weights` for weights of 1, and pass c_null_ptr for the
!> default options. Arrays go by columns, so a batch is q(n, scenarios), and `ck_lattice` takes
!> its shapes as Fortran does: q(rows, columns) is then one scenario, with no transpose.
module consecknf
  use, intrinsic :: iso_c_binding
  implicit none

  enum, bind(c)
    enumerator :: ck_ok = 0, ck_invalid, ck_too_large, ck_stopped, ck_internal
    enumerator :: ck_reliability = 0, ck_unreliability, ck_log_reliability, ck_log_unreliability
    enumerator :: ck_q = 0, ck_p, ck_identical_q, ck_identical_p
    enumerator :: ck_birnbaum = 0, ck_criticality, ck_improvement
    enumerator :: ck_risk_achievement, ck_risk_reduction
    enumerator :: ck_or = 0, ck_and
  end enum

  interface
    integer(c_int) function ck_consecutive(k, n, weights, circular, out) bind(c)
      import
      real(c_double), value :: k
      integer(c_size_t), value :: n
      real(c_double), intent(in), optional :: weights(*)
      logical(c_bool), value :: circular
      type(c_ptr), intent(out) :: out
    end function

    integer(c_int) function ck_f_out_of_n(f, n, weights, out) bind(c)
      import
      real(c_double), value :: f
      integer(c_size_t), value :: n
      real(c_double), intent(in), optional :: weights(*)
      type(c_ptr), intent(out) :: out
    end function

    integer(c_int) function ck_combined(f, k, rule, n, weights, circular, out) bind(c)
      import
      real(c_double), value :: f, k
      integer(c_int), value :: rule
      integer(c_size_t), value :: n
      real(c_double), intent(in), optional :: weights(*)
      logical(c_bool), value :: circular
      type(c_ptr), intent(out) :: out
    end function

    integer(c_int) function ck_sliding_window(f, window, n, weights, circular, out) bind(c)
      import
      real(c_double), value :: f
      integer(c_size_t), value :: window, n
      real(c_double), intent(in), optional :: weights(*)
      logical(c_bool), value :: circular
      type(c_ptr), intent(out) :: out
    end function

    integer(c_int) function ck_runs(m, k, n, overlapping, circular, out) bind(c)
      import
      integer(c_size_t), value :: m, k, n
      logical(c_bool), value :: overlapping, circular
      type(c_ptr), intent(out) :: out
    end function

    integer(c_int) function ck_dual(system, out) bind(c)
      import
      type(c_ptr), value :: system
      type(c_ptr), intent(out) :: out
    end function

    integer(c_int) function ck_size(system, out) bind(c)
      import
      type(c_ptr), value :: system
      integer(c_size_t), intent(out) :: out
    end function

    integer(c_int) function ck_system_free(system) bind(c)
      import
      type(c_ptr), value :: system
    end function

    integer(c_int) function ck_options_new(out) bind(c)
      import
      type(c_ptr), intent(out) :: out
    end function

    integer(c_int) function ck_options_set_threads(options, threads) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_size_t), value :: threads
    end function

    integer(c_int) function ck_options_set_max_memory(options, bytes) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_int64_t), value :: bytes
    end function

    integer(c_int) function ck_options_set_watcher(options, watcher, data) bind(c)
      import
      type(c_ptr), value :: options, data
      type(c_funptr), value :: watcher
    end function

    integer(c_int) function ck_options_free(options) bind(c)
      import
      type(c_ptr), value :: options
    end function

    integer(c_int) function ck_probability( &
        system, quantity, given, values, len, out, out_len, options) bind(c)
      import
      type(c_ptr), value :: system, options
      integer(c_int), value :: quantity, given
      real(c_double), intent(in) :: values(*)
      integer(c_size_t), value :: len, out_len
      real(c_double), intent(out) :: out(*)
    end function

    integer(c_int) function ck_importance( &
        system, measure, given, values, len, out, out_len, options) bind(c)
      import
      type(c_ptr), value :: system, options
      integer(c_int), value :: measure, given
      real(c_double), intent(in) :: values(*)
      integer(c_size_t), value :: len, out_len
      real(c_double), intent(out) :: out(*)
    end function

    integer(c_int) function ck_bounds(system, quantity, given, values, len, out, out_len, options) &
        bind(c)
      import
      type(c_ptr), value :: system, options
      integer(c_int), value :: quantity, given
      real(c_double), intent(in) :: values(*)
      integer(c_size_t), value :: len, out_len
      real(c_double), intent(out) :: out(*)
    end function

    integer(c_int) function ck_works(system, failed, len, out, out_len, options) bind(c)
      import
      type(c_ptr), value :: system, options
      integer(c_int8_t), intent(in) :: failed(*)
      integer(c_size_t), value :: len, out_len
      integer(c_int8_t), intent(out) :: out(*)
    end function

    integer(c_int) function ck_sample(system, quantity, failures, seed, given, values, len, &
        out, out_len, options) bind(c)
      import
      type(c_ptr), value :: system, options
      integer(c_int), value :: quantity, given
      integer(c_int64_t), value :: failures, seed
      real(c_double), intent(in) :: values(*)
      integer(c_size_t), value :: len, out_len
      integer(c_int8_t), intent(out) :: out(*)
    end function

    type(c_ptr) function ck_version() bind(c)
      import
    end function

    integer(c_int) function ck_failure_time(system, lifetimes, len, out, out_len, options) bind(c)
      import
      type(c_ptr), value :: system, options
      real(c_double), intent(in) :: lifetimes(*)
      integer(c_size_t), value :: len, out_len
      real(c_double), intent(out) :: out(*)
    end function

    integer(c_int) function ck_log_coefficients(system, quantity, out, out_len, options) bind(c)
      import
      type(c_ptr), value :: system, options
      integer(c_int), value :: quantity
      real(c_double), intent(out) :: out(*)
      integer(c_size_t), value :: out_len
    end function
  end interface

contains

  !> cuts(:, i) holds the first and the last component of a cut, counted from 1.
  integer(c_int) function ck_consecutive_cuts(n, cuts, out) result(status)
    integer(c_size_t), intent(in) :: n, cuts(:, :)
    type(c_ptr), intent(out) :: out
    integer(c_size_t) :: pairs(2, size(cuts, 2))
    interface
      integer(c_int) function cuts_from_zero(n, cuts, count, out) &
          bind(c, name="ck_consecutive_cuts")
        import
        integer(c_size_t), value :: n, count
        integer(c_size_t), intent(in) :: cuts(*)
        type(c_ptr), intent(out) :: out
      end function
    end interface
    ! Anything but pairs is left empty, which the library refuses.
    pairs = 0
    if (size(cuts, 1) == 2) pairs = cuts - spread([1, 0], 2, size(cuts, 2))
    status = cuts_from_zero(n, pairs, size(pairs, 2, c_size_t), out)
  end function

  !> blocks(:, i) holds the rows and the columns of a block. To C, an array that goes by columns
  !> is the transposed lattice.
  integer(c_int) function ck_lattice(rows, columns, blocks, f, wraps_down, wraps_across, out) &
      result(status)
    integer(c_size_t), intent(in) :: rows, columns, blocks(:, :), f
    logical(c_bool), intent(in) :: wraps_down, wraps_across
    type(c_ptr), intent(out) :: out
    integer(c_size_t) :: pairs(2, size(blocks, 2))
    interface
      integer(c_int) function lattice_by_rows(rows, columns, blocks, count, f, down, across, out) &
          bind(c, name="ck_lattice")
        import
        integer(c_size_t), value :: rows, columns, count, f
        integer(c_size_t), intent(in) :: blocks(*)
        logical(c_bool), value :: down, across
        type(c_ptr), intent(out) :: out
      end function
    end interface
    pairs = 0
    if (size(blocks, 1) == 2) pairs = blocks(2:1:-1, :)
    status = lattice_by_rows(columns, rows, pairs, size(pairs, 2, c_size_t), f, wraps_across, &
                             wraps_down, out)
  end function

  !> The message of this thread's last error.
  function ck_last_error() result(message)
    character(:), allocatable :: message
    character(len=1024, kind=c_char) :: buffer
    interface
      integer(c_int) function last_error(buffer, len) bind(c, name="ck_last_error")
        import
        character(kind=c_char), intent(out) :: buffer(*)
        integer(c_size_t), value :: len
      end function
    end interface
    message = ""
    if (last_error(buffer, len(buffer, c_size_t)) == ck_ok) then
      message = buffer(:index(buffer, c_null_char) - 1)
    end if
  end function

end module
