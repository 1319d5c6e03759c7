C     agreement.f90, through the Fortran 77 entries.
      PROGRAM AGREE
      EXTERNAL FG
      DOUBLE PRECISION ORDER, A, B, RPAR(3), ERR
      COMPLEX*16 VAL
      INTEGER IWGT, IPAR(1), NEVAL, IER
   10 READ (*, *, END=20) IWGT, ORDER, A, B, RPAR, IPAR
      IF (IWGT .GE. 3) THEN
         CALL LEVIN_BESSEL(FG, A, B, IWGT, ORDER, 0D0, 0D0, RPAR, IPAR,
     &      VAL, ERR, NEVAL, IER)
      ELSE
         CALL LEVIN_QUAD(FG, A, B, IWGT, 0D0, 0D0, RPAR, IPAR,
     &      VAL, ERR, NEVAL, IER)
      END IF
      WRITE (*, '(I2, 1P, 3E26.17E3)') IER, VAL, ERR
      GO TO 10
   20 END

      SUBROUTINE FG(N, X, F, G, RPAR, IPAR)
      INTEGER N, IPAR(*), I
      DOUBLE PRECISION X(N), G(N), RPAR(*)
      COMPLEX*16 F(N)
      DO 10 I = 1, N
         IF (IPAR(1) .EQ. 1) THEN
            F(I) = COSH(X(I))**RPAR(1)
         ELSE IF (IPAR(1) .EQ. 2) THEN
            F(I) = 1/LOG(1 + EXP(X(I)))
         ELSE IF (IPAR(1) .EQ. 3) THEN
            F(I) = 1/COSH(X(I))
            IF (X(I) .LT. 700) F(I) = F(I) + 1/(1 + X(I))**2
         ELSE IF (IPAR(1) .EQ. 4) THEN
            F(I) = X(I)**RPAR(1)
         ELSE IF (IPAR(1) .EQ. 5) THEN
            F(I) = EXP(COS(X(I)))*SIN(SIN(X(I)))*X(I)**RPAR(1)
         ELSE
            F(I) = X(I)**RPAR(1)*EXP((-1D0, 2D0)*X(I))
         END IF
         G(I) = RPAR(2)*X(I)**RPAR(3)
   10 CONTINUE
      END
