C     Fixed-form Fortran 77, with its data in a COMMON block.
C
C         gfortran common_blocks.f $(pkg-config --cflags --libs levin)
C
      PROGRAM BEAM
      INCLUDE 'levin.inc'
      EXTERNAL FG
      DOUBLE PRECISION WAIST, RATE
      COMMON /OPTICS/ WAIST, RATE
      DOUBLE PRECISION PI, BIG, RPAR(1), ERR
      COMPLEX*16 VAL, EXACT
      INTEGER IPAR(1), NEVAL, IER, K
C     The largest number stands for infinity.
      PARAMETER (BIG = 1.7976931348623157D308)
      PARAMETER (PI = 3.141592653589793D0)

C     A Gaussian times a chirp, over the whole line.
      WAIST = 2
      DO 10 K = 0, 8, 2
         RATE = 10D0**K
         CALL LEVIN_QUAD(FG, -BIG, BIG, LEVIN_EXPI, 0D0, 1D-10,
     &      RPAR, IPAR, VAL, ERR, NEVAL, IER)
         WRITE (*, 900) RATE, VAL, ERR, NEVAL
         EXACT = SQRT(PI/DCMPLX(1/WAIST**2, -RATE))
         IF (IER .NE. LEVIN_SUCCESS) STOP 1
         IF (ABS(VAL - EXACT) .GT. ERR) STOP 2
   10 CONTINUE

C     Bad input comes back as a status.
      CALL LEVIN_QUAD(FG, -BIG, BIG, LEVIN_EXPI, 0D0, -1D0,
     &   RPAR, IPAR, VAL, ERR, NEVAL, IER)
      IF (IER .NE. LEVIN_INVALID_INPUT) STOP 3
      STOP
  900 FORMAT (1P, ' rate', E8.1, '  integral', 2E20.12, '  error', E8.1,
     &   I6, ' nodes')
      END

      SUBROUTINE FG(N, X, F, G, RPAR, IPAR)
      INTEGER N, IPAR(*), I
      DOUBLE PRECISION X(N), G(N), RPAR(*)
      COMPLEX*16 F(N)
      DOUBLE PRECISION WAIST, RATE
      COMMON /OPTICS/ WAIST, RATE
      DO 10 I = 1, N
         F(I) = EXP(-(X(I)/WAIST)**2)
         G(I) = RATE*X(I)**2
   10 CONTINUE
      END
