! The benchmark's jobs, one run at a time, as the papers computed them.
! Usage: peer JOB < cells, with two parameter values on each line. It prints one result for each.
program peer
  implicit none
  integer, parameter :: dp = kind(1d0), n = 10
  character(32) :: job
  real(dp) :: c, second
  integer :: status

  call get_command_argument(1, job)
  do
    read (*, *, iostat=status) c, second
    if (status /= 0) exit
    select case (job)
    case ('ten');       print *, ten_predators(c, second)
    case ('one');       print *, one_predator(c, second)
    case ('ricker');    print *, ricker(c, second)
    case ('exponent');  print *, mutant(c, second, 1, .false.)
    case ('exponent8'); print *, mutant(c, second, 8, .false.)
    case ('regime');    print *, mutant(c, second, 1, .true.)
    case ('regime8');   print *, mutant(c, second, 8, .true.)
    end select
  end do

contains

  pure function mutate(brood, p, threshold) result(next)
    real(dp), intent(in) :: brood(n), p, threshold
    real(dp) :: next(n), b(n)
    b = max(brood, 0d0)
    next(1) = (1 - p)*b(1) + p*b(2)
    next(2:n - 1) = (1 - 2*p)*b(2:n - 1) + p*(b(1:n - 2) + b(3:n))
    next(n) = (1 - p)*b(n) + p*b(n - 1)
    where (next < threshold) next = 0
  end function

  ! Competition type 5, whose neighbour terms cost the same as any other's.
  pure function offspring(prey) result(brood)
    real(dp), intent(in) :: prey(n)
    real(dp) :: brood(n), padded(0:n + 1)
    real(dp), parameter :: b = 5d0/30, a = 1 - 2*b
    integer :: j
    real(dp), parameter :: r(n) = [(1 + 3d0*j/n, j=1, n)]
    padded = [0d0, prey, 0d0]
    brood = r*prey*(1 - a*prey - b*(padded(0:n - 1) + padded(2:n + 1)))
  end function

  pure function warmed_up(p) result(prey)
    real(dp), intent(in) :: p
    real(dp) :: prey(n)
    integer :: t
    prey = 0
    prey(1) = 0.5d0
    do t = 1, 10000
      prey = mutate(offspring(prey), p, 1d-6)
    end do
  end function

  ! This and the next two give the mean total of the predators.
  real(dp) function ten_predators(c, p) result(mean)
    real(dp), intent(in) :: c, p
    real(dp) :: prey(n), predators(n), weight(n), h(n, n), phi(n), crowding(n), food(n), born(n), total
    integer :: t, i
    prey = warmed_up(p)
    predators = 0.01d0
    mean = 0
    do t = 1, 100000
      weight = merge(1d0, 0d0, prey > 0)
      phi = 0
      crowding = 0
      do i = 1, n
        total = sum(weight)
        h(:, i) = weight*merge(c*predators(i)/total, 0d0, total > 0)
        phi = phi + h(:, i)
        crowding = crowding + h(:, i)**2
        weight = weight*prey
      end do
      phi = merge(1/phi, 0d0, phi > 0)
      food = prey*phi
      do i = 1, n
        born(i) = sum(h(:, i)**2*(1 - h(:, i))*food)
      end do
      prey = mutate(offspring(prey)*(1 - crowding*phi), p, 1d-6)
      predators = mutate(born, p, 1d-6)
      if (t > 90000) mean = mean + sum(predators)/10000
    end do
  end function

  real(dp) function one_predator(c, p) result(mean)
    real(dp), intent(in) :: c, p
    real(dp) :: prey(n), predator, killed
    integer :: t
    prey = warmed_up(p)
    predator = 0.1d0
    mean = 0
    do t = 1, 100000
      killed = c*predator/max(1, count(prey > 0))
      predator = killed*(1 - killed)*sum(prey)
      if (predator < 1d-6) predator = 0
      prey = mutate(offspring(prey)*(1 - killed), p, 1d-6)
      if (t > 90000) mean = mean + predator/10000
    end do
  end function

  real(dp) function ricker(c, p) result(mean)
    real(dp), intent(in) :: c, p
    real(dp) :: prey(n), predator, hunters(n), total
    integer :: t, j
    real(dp), parameter :: r(n) = [(3d0*j/n, j=1, n)]
    prey = 0
    prey(1) = 0.5d0
    do t = 1, 1000
      prey = mutate(prey*exp(r*(1 - prey)), p, 1d-16)
    end do
    predator = 0.5d0
    mean = 0
    do t = 1, 10000
      total = sum(prey)
      hunters = prey*merge(predator/total, 0d0, total > 0)
      predator = sum(hunters*max(0d0, c*prey - predator))
      if (predator < 1d-16) predator = 0
      prey = mutate(prey*exp(r*(1 - prey) - c*hunters), p, 1d-16)
      if (t > 9000) mean = mean + predator/1000
    end do
  end function

  ! The largest exponent, renormalising at every step or at every few; or the regime's number.
  real(dp) function mutant(c, r, every, classify) result(answer)
    real(dp), intent(in) :: c, r
    integer, intent(in) :: every
    logical, intent(in) :: classify
    real(dp), parameter :: p = 1d-3
    real(dp) :: x, y, u, v, slope, du, dv, length, growth, low(2), high(2)
    integer :: t, k
    x = 0.1d0
    y = 0
    do t = 1, 100000
      call step(c, r, x, y)
    end do
    u = 0.6d0
    v = 0.8d0
    growth = 0
    low = huge(1d0)
    high = 0
    do t = 1, 1000000, every
      do k = 1, every
        slope = r*(1 - 2*x)
        du = ((1 - p)*slope - c*y)*u - c*x*v
        dv = (p*slope + r/2*y*(1 - y))*u + r/2*(1 + x)*(1 - 2*y)*v
        call step(c, r, x, y)
        u = merge(du, 0d0, x > 0)
        v = merge(dv, 0d0, y > 0)
        if (classify .and. t > 990000) then
          low = min(low, [x, y])
          high = max(high, [x, y])
        end if
      end do
      length = sqrt(u*u + v*v)
      growth = growth + log(length)
      if (length > 0) then
        u = u/length
        v = v/length
      end if
    end do
    answer = growth/1000000
    if (.not. classify) return
    if (x == 0 .and. y == 0) then
      answer = 0
    else if (answer < -1d-3) then
      answer = merge(1, 2, all(high - low < 1d-6))
    else
      answer = merge(4, 3, answer > 1d-3)
    end if
  end function

  pure subroutine step(c, r, x, y)
    real(dp), intent(in) :: c, r
    real(dp), intent(inout) :: x, y
    real(dp), parameter :: p = 1d-3
    real(dp) :: brood, next
    brood = r*x*(1 - x)
    next = (1 - p)*brood - c*x*y
    y = p*brood + r/2*(1 + x)*y*(1 - y)
    x = merge(0d0, next, next < 1d-6)
    if (y < 1d-6) y = 0
  end subroutine
end program
