C     Calls of QUADPACK's DQAWO and DQAWF, each above its replacement.
C     The old integrand FUN stays as it is.
C
C         gfortran from_quadpack.f $(pkg-config --libs levin)
C
      PROGRAM MOVE
      EXTERNAL FG
      DOUBLE PRECISION OMEGA, EPSABS, EPSREL, BIG, RPAR(1), ABSERR
      COMPLEX*16 VAL, S
      INTEGER INTEGR, IPAR(1), NEVAL, IER
      PARAMETER (BIG = 1.7976931348623157D308)
      OMEGA = 1000
      EPSABS = 1D-12
      EPSREL = 0
      RPAR(1) = OMEGA
      S = DCMPLX(1D0, -OMEGA)

C     INTEGR is 1 for the cosine and 2 for the sine, and so is IWGT.
      INTEGR = 1
C     CALL DQAWO(FUN, 0D0, 1D0, OMEGA, INTEGR, EPSABS, EPSREL, RESULT,
C    &   ABSERR, NEVAL, IER, LENIW, MAXP1, LENW, LAST, IWORK, WORK)
      CALL LEVIN_QUAD(FG, 0D0, 1D0, INTEGR, EPSABS, EPSREL, RPAR, IPAR,
     &   VAL, ABSERR, NEVAL, IER)
      CALL REPORT(DBLE(VAL), ABSERR, IER, DBLE((1 - EXP(-S))/S))

      INTEGR = 2
C     CALL DQAWF(FUN, 0D0, OMEGA, INTEGR, EPSABS, RESULT, ABSERR, NEVAL,
C    &   IER, LIMLST, LST, LENIW, MAXP1, LENW, IWORK, WORK)
      CALL LEVIN_QUAD(FG, 0D0, BIG, INTEGR, EPSABS, 0D0, RPAR, IPAR,
     &   VAL, ABSERR, NEVAL, IER)
      CALL REPORT(DBLE(VAL), ABSERR, IER, DIMAG(1/S))
      END

      DOUBLE PRECISION FUNCTION FUN(X)
      DOUBLE PRECISION X
      FUN = EXP(-X)
      END

C     The only new code.  G may be any smooth function, not only a line.
      SUBROUTINE FG(N, X, F, G, RPAR, IPAR)
      INTEGER N, IPAR(*), I
      DOUBLE PRECISION X(N), G(N), RPAR(*), FUN
      COMPLEX*16 F(N)
      DO 10 I = 1, N
         F(I) = FUN(X(I))
         G(I) = RPAR(1)*X(I)
   10 CONTINUE
      END

      SUBROUTINE REPORT(RESULT, ABSERR, IER, EXACT)
      DOUBLE PRECISION RESULT, ABSERR, EXACT
      INTEGER IER
      WRITE (*, '(1P, A, E22.14, A, E8.1)') ' integral', RESULT,
     &   '  error', ABSERR
      IF (IER .NE. 0 .OR. ABS(RESULT - EXACT) .GT. ABSERR) STOP 1
      END
