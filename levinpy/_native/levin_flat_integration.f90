module levin_flat_integration
   use levin_kinds, only: wp, eps
   implicit none (type, external)
contains
   subroutine machine_epsilon(value) bind(c, name="levin_flat_machine_epsilon")
      real(wp), intent(out) :: value
      value = eps
   end subroutine machine_epsilon
end module levin_flat_integration
