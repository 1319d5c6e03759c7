C     The entries with QUADPACK's argument lists, called with no
C     interfaces.  Built with traps on; the integrand stops at a limit.
      PROGRAM TQPACK
      COMMON /TALLY/ NFAIL
      NFAIL = 0
      CALL TRIGHT
      CALL TFAIL
      CALL TINVAL
      CALL TWORK
      IF (NFAIL .GT. 0) STOP 1
      END

      SUBROUTINE CHECK(OK, NAME)
      LOGICAL OK
      CHARACTER*(*) NAME
      COMMON /TALLY/ NFAIL
      IF (OK) RETURN
      PRINT *, 'FAILED: ', NAME
      NFAIL = NFAIL + 1
      END

C     Integrand number K, from 1.  It stops outside (XLOW, XHIGH).
      DOUBLE PRECISION FUNCTION F(X)
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      COMMON /WHICH/ XLOW, XHIGH, K, NCALLS
      IF (X .LE. XLOW .OR. X .GE. XHIGH) STOP 2
      NCALLS = NCALLS + 1
      F = EXP(-X)
      IF (K .EQ. 2) F = LOG(X)/SQRT(X)
      IF (K .EQ. 3) F = 1/SQRT((1 - X)*(1 + X))
      IF (K .EQ. 4) F = X**3/(EXP(X) - 1)
      IF (K .EQ. 5) F = 1/(1 + X*X)
      IF (K .EQ. 6) F = 1/SQRT(X)
      IF (K .EQ. 7) F = 1/X
      IF (K .EQ. 8) F = SIN(1D4*X)
      IF (K .EQ. 9) F = SQRT(0.5D0 - X)
      IF (K .EQ. 10) F = SIGN(1D0, X - 0.5D0)
      IF (K .EQ. 11) F = X
      IF (K .EQ. 12) F = SIN(X)/X
      IF (K .EQ. 12 .AND. X .EQ. 0) STOP 3
      IF (K .EQ. 13) F = SIN(1D9*X)
C     QUADPACK lets F spoil its argument.
      X = 0
      END

C     Calls routine NAME with LIMIT = 20.  P is INF, OMEGA or C.
      SUBROUTINE RUN(NAME, KF, A, B, P, INTEGR, EPSABS, EPSREL)
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      CHARACTER*2 NAME
      DIMENSION IWORK(43), WORK(111)
      COMMON /WHICH/ XLOW, XHIGH, K, NCALLS
      COMMON /FOUND/ RESULT, ABSERR, NEVAL, IER, LAST, IWORK1
      EXTERNAL F
      XLOW = MIN(A, B)
      XHIGH = MAX(A, B)
      K = KF
      NCALLS = 0
      IWORK(1) = 0
      IF (NAME .EQ. 'GS') CALL LEVIN_DQAGS(F, A, B, EPSABS, EPSREL,
     &   RESULT, ABSERR, NEVAL, IER, 20, 80, LAST, IWORK, WORK)
      IF (NAME .EQ. 'GI') CALL LEVIN_DQAGI(F, A, NINT(P), EPSABS,
     &   EPSREL, RESULT, ABSERR, NEVAL, IER, 20, 80, LAST, IWORK, WORK)
      IF (NAME .EQ. 'WO') CALL LEVIN_DQAWO(F, A, B, P, INTEGR, EPSABS,
     &   EPSREL, RESULT, ABSERR, NEVAL, IER, 40, 1, 105, LAST, IWORK,
     &   WORK)
      IF (NAME .EQ. 'WF') CALL LEVIN_DQAWF(F, A, P, INTEGR, EPSABS,
     &   RESULT, ABSERR, NEVAL, IER, 3, LAST, 43, 1, 111, IWORK, WORK)
      IF (NAME .EQ. 'WC') CALL LEVIN_DQAWC(F, A, B, P, EPSABS, EPSREL,
     &   RESULT, ABSERR, NEVAL, IER, 20, 80, LAST, IWORK, WORK)
      IWORK1 = IWORK(1)
      CALL CHECK(NEVAL .EQ. NCALLS, 'NEVAL counts the calls')
      END

      SUBROUTINE RIGHT(NAME, KF, A, B, P, INTEGR, EXACT)
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      CHARACTER*2 NAME
      LOGICAL OK
      COMMON /FOUND/ RESULT, ABSERR, NEVAL, IER, LAST, IWORK1
      CALL RUN(NAME, KF, A, B, P, INTEGR, 1D-10, -1D0)
      OK = IER .EQ. 0 .AND. ABSERR .LE. 1D-10 .AND. LAST .EQ. 1
      IF (OK) OK = ABS(RESULT - EXACT) .LE. ABSERR + 4D-16*ABS(EXACT)
      IF (.NOT. OK) PRINT *, KF, IER, RESULT, EXACT, ABSERR
      CALL CHECK(OK, 'the value of ' // NAME)
      END

      SUBROUTINE FAILS(NAME, KF, A, B, P, INTEGR, EPSABS, IERWAN)
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      CHARACTER*2 NAME
      COMMON /FOUND/ RESULT, ABSERR, NEVAL, IER, LAST, IWORK1
      CALL RUN(NAME, KF, A, B, P, INTEGR, EPSABS, 1D-15)
      IF (IER .NE. IERWAN) PRINT *, KF, IER, IERWAN
      CALL CHECK(IER .EQ. IERWAN, 'the IER of ' // NAME)
      IF (IER .EQ. 6) CALL CHECK(RESULT .EQ. 0 .AND. ABSERR .EQ. 0 .AND.
     &   NEVAL .EQ. 0 .AND. LAST .EQ. 0, 'zeros after invalid input')
      END

      SUBROUTINE TRIGHT
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      PARAMETER (BIG = 1.7976931348623157D308, ULP = 2D0**(-52))
      EXTERNAL OUTER
      DIMENSION IWORK(1), WORK(4)
      PI = 4*ATAN(1D0)
      CALL RIGHT('GS', 1, 2D0, 1D0, 0D0, 0, EXP(-2D0) - EXP(-1D0))
      CALL RIGHT('GS', 1, 1D0, 1D0, 0D0, 0, 0D0)
      CALL RIGHT('GS', 1, 0D0, 1D9, 0D0, 0, 1D0)
      CALL RIGHT('GS', 2, 0D0, 1D0, 0D0, 0, -4D0)
      CALL RIGHT('GS', 3, -1D0, 1D0, 0D0, 0, PI)
      CALL RIGHT('GS', 8, 0D0, 1D0, 0D0, 0, (1 - COS(1D4))/1D4)
      CALL RIGHT('GS', 10, 0D0, 3D0, 0D0, 0, 2D0)
      DO 10 I = 1, 16
         W = 2**I*ULP
         CALL RIGHT('GS', 11, 1D0, 1 + W, 0D0, 0, W*(1 + W/2))
   10 CONTINUE
      CALL RIGHT('GI', 4, 0D0, BIG, 1D0, 0, PI**4/15)
      CALL RIGHT('GI', 5, 1D0, -BIG, -1D0, 0, 3*PI/4)
      CALL RIGHT('GI', 5, -BIG, BIG, 2D0, 0, PI)
      CALL RIGHT('GI', 12, -BIG, BIG, 2D0, 0, PI)
      CALL RIGHT('WO', 11, 0D0, 2D0, 1D9, 2,
     &   SIN(2D9)/1D18 - 2*COS(2D9)/1D9)
      CALL RIGHT('WO', 11, 2D0, 0D0, -3D0, 2,
     &   SIN(6D0)/9 - 2*COS(6D0)/3)
      CALL RIGHT('WO', 2, 0D0, 1D0, 0D0, 1, -4D0)
      CALL RIGHT('WF', 6, 0D0, BIG, PI/2, 1, 1D0)
      CALL RIGHT('WF', 7, 0D0, BIG, 1D-3, 2, PI/2)
      CALL RIGHT('WF', 1, 1D0, BIG, 0D0, 1, EXP(-1D0))
      CALL RIGHT('WF', 1, 1D0, BIG, 0D0, 2, 0D0)
      CALL RIGHT('WC', 11, 0D0, 3D0, 1D0, 0, 3 + LOG(2D0))
      CALL RIGHT('WC', 11, 3D0, 0D0, 4D0, 0, 4*LOG(4D0) - 3)
      CALL RIGHT('WC', 6, 0D0, 1D0, 0.25D0, 0, -2*LOG(3D0))
      CALL LEVIN_DQAGS(OUTER, 0D0, 1D0, 0D0, 1D-9, RESULT, ABSERR,
     &   NEVAL, IER, 1, 4, LAST, IWORK, WORK)
      CALL CHECK(IER .EQ. 0 .AND. ABS(RESULT - EXP(-1D0)) .LT. 1D-9,
     &   'an integral inside F')
      END

      DOUBLE PRECISION FUNCTION OUTER(Y)
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      COMMON /FOUND/ RESULT, ABSERR, NEVAL, IER, LAST, IWORK1
      CALL RUN('GS', 1, 0D0, Y, 0D0, 0, 0D0, 1D-12)
      OUTER = RESULT
      END

      SUBROUTINE TFAIL
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      PARAMETER (BIG = 1.7976931348623157D308, ULP = 2D0**(-52))
      COMMON /FOUND/ RESULT, ABSERR, NEVAL, IER, LAST, IWORK1
      CALL FAILS('GS', 13, 0D0, 1D0, 0D0, 0, 1D-9, 1)
      CALL FAILS('GS', 2, 0D0, 1D0, 0D0, 0, 1D-30, 2)
      CALL FAILS('GS', 1, 1D0, 1 + ULP, 0D0, 0, 1D-9, 2)
      CALL FAILS('GS', 9, 0D0, 1D0, 0D0, 0, 1D-9, 3)
      CALL FAILS('GS', 7, 0D0, 1D0, 0D0, 0, 1D-9, 5)
      CALL FAILS('GI', 7, 1D0, BIG, 1D0, 0, 1D-9, 5)
      CALL FAILS('WO', 7, 0D0, 1D0, 5D0, 1, 1D-9, 5)
      CALL FAILS('WF', 11, 0D0, BIG, 1D0, 1, 1D-9, 4)
      CALL FAILS('WF', 7, 1D0, BIG, 0D0, 1, 1D-9, 5)
      CALL FAILS('WF', 7, 0D0, BIG, 1D0, 1, 1D-9, 7)
      CALL CHECK(IWORK1 .EQ. 5, 'the flag of the cycle')
      CALL FAILS('WC', 10, 0D0, 1D0, 0.5D0, 0, 1D-9, 3)
      END

      SUBROUTINE TINVAL
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      DIMENSION IWORK(1), WORK(1), IER(7)
      EXTERNAL F
      CALL FAILS('GS', 1, 0D0, 1D0, 0D0, 0, 0D0, 6)
      CALL FAILS('GI', 1, 0D0, 1D0, 1D0, 0, -1D0, 6)
      CALL FAILS('GI', 1, 0D0, 1D0, 0D0, 0, 1D-9, 6)
      CALL FAILS('WO', 1, 0D0, 1D0, 1D0, 3, 1D-9, 6)
      CALL FAILS('WF', 1, 0D0, 1D0, 1D0, 0, 1D-9, 6)
      CALL FAILS('WF', 1, 0D0, 1D0, 1D0, 1, 0D0, 6)
      CALL FAILS('WC', 1, 0D0, 1D0, 0D0, 0, 1D-9, 6)
      CALL FAILS('WC', 1, 0D0, 1D0, 1D0, 0, 1D-9, 6)
C     Each has one size too small, so the work arrays must stay as is.
      WORK(1) = 7
      E = 1D-9
      CALL LEVIN_DQAGS(F, 0D0, 1D0, E, E, R, ERR, N, IER(1), 0, 4, L,
     &   IWORK, WORK)
      CALL LEVIN_DQAGI(F, 0D0, 1, E, E, R, ERR, N, IER(2), 2**30, 7, L,
     &   IWORK, WORK)
      CALL LEVIN_DQAWC(F, 0D0, 1D0, 2D0, E, E, R, ERR, N, IER(3), 2, 7,
     &   L, IWORK, WORK)
      CALL LEVIN_DQAWO(F, 0D0, 1D0, 2D0, 1, E, E, R, ERR, N, IER(4), 2,
     &   1, 28, L, IWORK, WORK)
      CALL LEVIN_DQAWO(F, 0D0, 1D0, 2D0, 1, E, E, R, ERR, N, IER(5), 2,
     &   0, 29, L, IWORK, WORK)
      CALL LEVIN_DQAWF(F, 0D0, 2D0, 1, E, R, ERR, N, IER(6), 2, L, 5, 1,
     &   35, IWORK, WORK)
      CALL LEVIN_DQAWF(F, 0D0, 2D0, 1, E, R, ERR, N, IER(7), 3, L, 4, 1,
     &   35, IWORK, WORK)
      DO 10 I = 1, 7
         CALL CHECK(IER(I) .EQ. 6 .AND. WORK(1) .EQ. 7, 'a bad size')
   10 CONTINUE
      END

C     A program that lists the subintervals finds the whole range.
      SUBROUTINE TWORK
      IMPLICIT DOUBLE PRECISION (A-H, O-Z)
      DIMENSION IWORK(5), WORK(35)
      COMMON /WHICH/ XLOW, XHIGH, K, NCALLS
      EXTERNAL F
      XLOW = 1
      XHIGH = 1D300
      K = 1
      CALL LEVIN_DQAGS(F, 1D0, 9D0, 0D0, 1D-9, RESULT, ABSERR, NEVAL,
     &   IER, 3, 12, LAST, IWORK, WORK)
      CALL CHECK(LAST .EQ. 1 .AND. IWORK(1) .EQ. 1 .AND. WORK(1) .EQ. 1
     &   .AND. WORK(4) .EQ. 9 .AND. WORK(7) .EQ. RESULT .AND.
     &   WORK(10) .EQ. ABSERR, 'the subinterval')
      CALL LEVIN_DQAWF(F, 1D0, 2D0, 1, 1D-9, RESULT, ABSERR, NEVAL, IER,
     &   3, LST, 5, 1, 35, IWORK, WORK)
      CALL CHECK(LST .EQ. 1 .AND. IWORK(1) .EQ. 0 .AND.
     &   WORK(1) .EQ. RESULT .AND. WORK(4) .EQ. ABSERR, 'the cycle')
      END
