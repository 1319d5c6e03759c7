!> The parent of a large type that its owners hold without naming it.
!>
!> For a declared type, gfortran writes out the freeing and the copying of all its parts in every owner, which takes
!> minutes to compile. class(*) will not do: its table belongs to the first module that has one, and compiled programs
!> look for it in the module levin. They also depend on this module's name.
module levin_opaque
   implicit none (type, external)
   private

   type, abstract, public :: opaque
   end type opaque
end module levin_opaque
