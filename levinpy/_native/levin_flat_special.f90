module levin_flat_special
   implicit none (type, external)
   private
end module levin_flat_special
