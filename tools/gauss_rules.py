"""Print fortran/src/base/levin_gauss.f90: Fortran cannot run Newton's method in a constant expression."""

import mpmath as mp

SIZES = (32, 64, 96)
DIGITS = 28
PER_LINE = 3

MODULE = """\
!> The positive halves of the Gauss-Legendre rules of 32, 64 and 96 nodes. Written by tools/gauss_rules.py.
module levin_gauss
   use levin_kinds, only: wp, xp
   use levin_chebyshev, only: k
   implicit none (type, external)
   private

   !> Rule r has r blocks of this many positive nodes, from block first_block(r) on.
   integer, parameter, public :: block_size = 16, rule_count = 3
   integer, parameter, public :: first_block(rule_count) = [1, 2, 4]
   integer, parameter :: blocks = 6
   integer :: q, j, b

   real(xp), parameter :: nodes(block_size, blocks) = reshape([ &
{nodes} &
      ], [block_size, blocks])

   real(wp), parameter, public :: gauss_weight(block_size, blocks) = reshape([ &
{weights} &
      ], [block_size, blocks])

   !> T_j at the nodes.
   real(wp), parameter, public :: chebyshev_at_gauss(block_size, 0:k - 1, blocks) = reshape( &
      [(((real(cos(j*acos(nodes(q, b))), wp), q=1, block_size), j=0, k - 1), b=1, blocks)], [block_size, k, blocks])
end module levin_gauss"""


def node_and_weight(size: int, index: int) -> tuple[mp.mpf, mp.mpf]:
    guess = mp.cos(mp.pi * (index + 0.75) / (size + 0.5))
    node = mp.findroot(lambda x: mp.legendre(size, x), (guess, guess * (1 - mp.mpf("1e-8"))))
    return node, 2 * (1 - node**2) / (size * mp.legendre(size - 1, node)) ** 2


def literals(numbers: tuple[mp.mpf, ...], kind: str) -> str:
    words = [f"{mp.nstr(number, DIGITS, strip_zeros=False)}_{kind}" for number in numbers]
    return ", &\n".join(" " * 6 + ", ".join(words[i : i + PER_LINE]) for i in range(0, len(words), PER_LINE))


if __name__ == "__main__":
    mp.mp.dps = 2 * DIGITS
    nodes, weights = zip(*(node_and_weight(size, i) for size in SIZES for i in range(size // 2)), strict=True)
    print(MODULE.format(nodes=literals(nodes, "xp"), weights=literals(weights, "wp")))
