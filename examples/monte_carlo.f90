! A sensor of 4 rows and 6 columns is blind where 2 rows by 3 columns have all failed. Sample its
! cells, and compare the share of blind sensors with the exact probability.
program monte_carlo
  use consecknf
  implicit none
  integer(c_size_t), parameter :: rows = 4, columns = 6, samples = 20000, one = 1
  integer(c_size_t), parameter :: blocks(2, 1) = reshape([2, 3], [2, 1])
  logical(c_bool), parameter :: flat = .false.
  type(c_ptr) :: sensor
  real(c_double) :: q(rows, columns), draws(rows, columns), exact(1)
  integer(c_int8_t) :: failed(rows, columns), works(1)
  integer(c_size_t) :: row, column, sample, blind

  do concurrent(row=1:rows, column=1:columns)
    q(row, column) = real(row + 3*column, c_double)/32
  end do
  call check(ck_lattice(rows, columns, blocks, 0_c_size_t, flat, flat, sensor))

  blind = 0
  call random_init(repeatable=.true., image_distinct=.false.)
  do sample = 1, samples
    call random_number(draws)
    failed = merge(1_c_int8_t, 0_c_int8_t, draws < q)
    call check(ck_works(sensor, failed, rows*columns, works, one, c_null_ptr))
    if (works(1) == 0) blind = blind + 1
  end do

  call check(ck_probability(sensor, ck_unreliability, ck_q, q, rows*columns, exact, one, c_null_ptr))
  print "('sampled ', f6.4, /, 'exact ', es24.17)", real(blind)/samples, exact

  ! A blind sensor can also be drawn directly, however rare it is. -1 is any number of failed cells.
  call check(ck_sample(sensor, ck_unreliability, -1_c_int64_t, 7_c_int64_t, ck_q, q/1000, rows*columns, &
                       failed, rows*columns, c_null_ptr))
  call check(ck_works(sensor, failed, rows*columns, works, one, c_null_ptr))
  if (works(1) /= 0 .or. sum(failed) /= 6) error stop "expected one failed block, and nothing else"
  call check(ck_system_free(sensor))

contains

  subroutine check(status)
    integer(c_int), intent(in) :: status
    if (status /= ck_ok) error stop ck_last_error()
  end subroutine

end program
