C     The Fortran 77 entries, called as an old program would: with no
C     interfaces.  Built with traps on, so the library must raise none.
      PROGRAM TF77
      IMPLICIT NONE
      INTEGER NFAIL
      COMMON /TALLY/ NFAIL
      NFAIL = 0
      CALL TQUAD
      CALL TSWEEP
      CALL TREV
      CALL TMISUS
      IF (NFAIL .GT. 0) STOP 1
      STOP
      END

      SUBROUTINE CHECK(OK, NAME)
      IMPLICIT NONE
      LOGICAL OK
      CHARACTER*(*) NAME
      INTEGER NFAIL
      COMMON /TALLY/ NFAIL
      IF (OK) RETURN
      PRINT *, 'FAILED: ', NAME
      NFAIL = NFAIL + 1
      END

C     The error must cover the true one, and be small.
      SUBROUTINE CLOSE2(VAL, ERR, IER, EXACT, NAME)
      IMPLICIT NONE
      COMPLEX*16 VAL, EXACT
      DOUBLE PRECISION ERR
      INTEGER IER
      CHARACTER*(*) NAME
      CALL CHECK(IER .EQ. 0 .AND. ERR .LE. 1D-11*ABS(EXACT) .AND.
     &   ABS(VAL - EXACT) .LE. ERR + 1D-15*ABS(EXACT), NAME)
      END

C     f = x**RPAR(2) exp(-x) and g = RPAR(3) x.  IPAR(2) counts nodes.
C     Using later elements shows that the whole arrays arrive.
      SUBROUTINE FG(N, X, F, G, RPAR, IPAR)
      IMPLICIT NONE
      INTEGER N, IPAR(*), J
      DOUBLE PRECISION X(N), G(N), RPAR(*)
      COMPLEX*16 F(N)
      DO 10 J = 1, N
         F(J) = X(J)**RPAR(2)*EXP(-X(J))
         G(J) = RPAR(3)*X(J)
C        Old code may use X as work space.
         X(J) = -1
   10 CONTINUE
      IPAR(2) = IPAR(2) + N
      END

      SUBROUTINE TQUAD
      IMPLICIT NONE
      INCLUDE 'levin.inc'
      EXTERNAL FG
      DOUBLE PRECISION RPAR(3), ERR, BIG, NAN
      COMPLEX*16 VAL, EXACT
      INTEGER IPAR(2), NEVAL, IER
      BIG = HUGE(BIG)
      NAN = TRANSFER((/-1, -1/), NAN)
      RPAR(2) = -0.5D0
      RPAR(3) = 50
      IPAR(2) = 0
      EXACT = SQRT(ACOS(-1D0)/(1D0, -50D0))

      CALL LEVIN_QUAD(FG, 0D0, BIG, LEVIN_EXPI, 0D0, 0D0, RPAR, IPAR,
     &   VAL, ERR, NEVAL, IER)
      CALL CLOSE2(VAL, ERR, IER, EXACT, 'exp')
      CALL CHECK(NEVAL .EQ. IPAR(2), 'NEVAL counts the nodes')
      CALL LEVIN_QUAD(FG, 0D0, BIG, LEVIN_COS, 0D0, 1D-11, RPAR, IPAR,
     &   VAL, ERR, NEVAL, IER)
      CALL CLOSE2(VAL, ERR, IER, DCMPLX(DBLE(EXACT)), 'cos')
      CALL LEVIN_QUAD(FG, BIG, 0D0, LEVIN_SIN, 1D-12, 0D0, RPAR, IPAR,
     &   VAL, ERR, NEVAL, IER)
      CALL CLOSE2(VAL, ERR, IER, DCMPLX(-DIMAG(EXACT)), 'sin')

      RPAR(2) = -2
      CALL LEVIN_QUAD(FG, 0D0, 1D0, LEVIN_COS, 0D0, 0D0, RPAR, IPAR,
     &   VAL, ERR, NEVAL, IER)
      CALL CHECK(IER .EQ. LEVIN_DIVERGES_AT_A, 'divergence')

      RPAR(2) = 0
      CALL LEVIN_BESSEL(FG, 0D0, BIG, LEVIN_BESSEL_J, 0D0, 0D0, 0D0,
     &   RPAR, IPAR, VAL, ERR, NEVAL, IER)
      CALL CLOSE2(VAL, ERR, IER, DCMPLX(1/SQRT(2501D0)), 'J')
      CALL LEVIN_BESSEL(FG, 0D0, BIG, LEVIN_BESSEL_Y, -0.5D0, 0D0, 0D0,
     &   RPAR, IPAR, VAL, ERR, NEVAL, IER)
C     Y of order -1/2 is sqrt(2/(pi z)) sin z.
      CALL CLOSE2(VAL, ERR, IER,
     &   DCMPLX(DIMAG(EXACT)/SQRT(25*ACOS(-1D0))), 'Y')

      IPAR(2) = 0
      CALL LEVIN_QUAD(FG, NAN, 1D0, 0, 0D0, 0D0, RPAR, IPAR,
     &   VAL, ERR, NEVAL, IER)
      CALL CHECK(IER .EQ. LEVIN_INVALID_INPUT, 'NaN limit')
      CALL LEVIN_QUAD(FG, 0D0, 1D0, 0, NAN, 0D0, RPAR, IPAR,
     &   VAL, ERR, NEVAL, IER)
      CALL CHECK(IER .EQ. LEVIN_INVALID_INPUT, 'NaN tolerance')
      CALL LEVIN_QUAD(FG, 0D0, 1D0, 0, 0D0, -1D0, RPAR, IPAR,
     &   VAL, ERR, NEVAL, IER)
      CALL CHECK(IER .EQ. LEVIN_INVALID_INPUT, 'negative tolerance')
      CALL LEVIN_QUAD(FG, 0D0, 1D0, -1, 0D0, 0D0, RPAR, IPAR,
     &   VAL, ERR, NEVAL, IER)
      CALL CHECK(IER .EQ. LEVIN_INVALID_INPUT, 'negative IWGT')
      CALL LEVIN_QUAD(FG, 0D0, 1D0, LEVIN_BESSEL_J, 0D0, 0D0, RPAR,
     &   IPAR, VAL, ERR, NEVAL, IER)
      CALL CHECK(IER .EQ. LEVIN_INVALID_INPUT, 'J without an order')
      CALL LEVIN_BESSEL(FG, 0D0, 1D0, LEVIN_COS, 0D0, 0D0, 0D0,
     &   RPAR, IPAR, VAL, ERR, NEVAL, IER)
      CALL CHECK(IER .EQ. LEVIN_INVALID_INPUT, 'cos with an order')
      CALL LEVIN_BESSEL(FG, 0D0, 1D0, LEVIN_BESSEL_J, NAN, 0D0, 0D0,
     &   RPAR, IPAR, VAL, ERR, NEVAL, IER)
      CALL CHECK(IER .EQ. LEVIN_INVALID_INPUT, 'NaN order')
      CALL CHECK(IPAR(2) .EQ. 0 .AND. NEVAL .EQ. 0,
     &   'bad input evaluates nothing')
      END

      SUBROUTINE TSWEEP
      IMPLICIT NONE
      INCLUDE 'levin.inc'
      EXTERNAL FG
      DOUBLE PRECISION RPAR(3), OMEGA(3), ERR(3), BIG
      COMPLEX*16 VAL(3)
      INTEGER IPAR(2), ISTAT(3), NEVAL, IER, J, ILIN
      DATA OMEGA /20D0, 0D0, -3D0/
      BIG = HUGE(BIG)
      RPAR(2) = 0
      RPAR(3) = 2
      DO 20 ILIN = 0, 1
         IPAR(2) = 0
         CALL LEVIN_SWEEP(FG, 0D0, BIG, LEVIN_EXPI, 0D0, 3, OMEGA, ILIN,
     &      0D0, 0D0, RPAR, IPAR, VAL, ERR, ISTAT, NEVAL, IER)
         CALL CHECK(IER .EQ. 0 .AND. NEVAL .EQ. IPAR(2), 'sweep')
         DO 10 J = 1, 3
            CALL CLOSE2(VAL(J), ERR(J), ISTAT(J),
     &         1/DCMPLX(1D0, -(2 - ILIN)*OMEGA(J)), 'sweep value')
   10    CONTINUE
   20 CONTINUE

      CALL LEVIN_SWEEP(FG, 0D0, BIG, LEVIN_BESSEL_Y, 0D0, 3, OMEGA, 1,
     &   0D0, 0D0, RPAR, IPAR, VAL, ERR, ISTAT, NEVAL, IER)
      CALL CHECK(ISTAT(1) .EQ. 0 .AND. ISTAT(2) .NE. 0 .AND.
     &   IER .EQ. ISTAT(2), 'IER is the first failure')
      CALL LEVIN_SWEEP(FG, 0D0, BIG, 0, 0D0, 0, OMEGA, 0,
     &   0D0, 0D0, RPAR, IPAR, VAL, ERR, ISTAT, NEVAL, IER)
      CALL CHECK(IER .EQ. 0 .AND. NEVAL .EQ. 0, 'empty sweep')
      CALL LEVIN_SWEEP(FG, 0D0, BIG, 0, 0D0, -1, OMEGA, 0,
     &   0D0, 0D0, RPAR, IPAR, VAL, ERR, ISTAT, NEVAL, IER)
      CALL CHECK(IER .EQ. LEVIN_INVALID_INPUT, 'negative NOMEGA')
      CALL LEVIN_SWEEP(FG, 0D0, BIG, 0, 0D0, 3, OMEGA, 2,
     &   0D0, 0D0, RPAR, IPAR, VAL, ERR, ISTAT, NEVAL, IER)
      CALL CHECK(IER .EQ. LEVIN_INVALID_INPUT .AND. ISTAT(3) .EQ. IER,
     &   'bad ILIN')
      END

C     Serves f = 1, g = x to the end, NMAX nodes at a time.
      SUBROUTINE SERVE(HANDLE, NMAX)
      IMPLICIT NONE
      INTEGER HANDLE(4), NMAX, N, IER
      DOUBLE PRECISION X(100)
      COMPLEX*16 F(100)
      DATA F /100*(1D0, 0D0)/
   10 CALL LEVIN_NODES(HANDLE, NMAX, X, N, IER)
      IF (N .EQ. 0) RETURN
      CALL CHECK(N .LE. NMAX, 'the nodes fit')
      CALL LEVIN_VALUES(HANDLE, N, F, X, IER)
      GO TO 10
      END

      SUBROUTINE TREV
      IMPLICIT NONE
      INCLUDE 'levin.inc'
      DOUBLE PRECISION PTS(1), ERR
      COMPLEX*16 VAL
      INTEGER HANDLE(4), NEVAL, IER, NMAX
      DATA PTS /2D0/
      DO 10 NMAX = 1, 100, 99
         CALL LEVIN_START(HANDLE, 0D0, HUGE(ERR), LEVIN_EXPI, 0D0, 0D0,
     &      0D0, 1, PTS, 1, 0, IER)
         CALL CHECK(IER .EQ. 0, 'start')
         CALL SERVE(HANDLE, NMAX)
         CALL LEVIN_FINISH(HANDLE, VAL, ERR, NEVAL, IER)
         CALL CLOSE2(VAL, ERR, IER, (0D0, 1D0), 'Abel value')
   10 CONTINUE

      CALL LEVIN_START(HANDLE, 0D0, HUGE(ERR), LEVIN_BESSEL_J, 2.5D0,
     &   0D0, 0D0, 0, PTS, 0, 0, IER)
      CALL SERVE(HANDLE, 100)
      CALL LEVIN_FINISH(HANDLE, VAL, ERR, NEVAL, IER)
      CALL CLOSE2(VAL, ERR, IER, (1D0, 0D0), 'J by reverse form')

      CALL LEVIN_START(HANDLE, 0D0, HUGE(ERR), LEVIN_BESSEL_J, 2.5D0,
     &   0D0, 0D0, 0, PTS, 0, 2, IER)
      CALL SERVE(HANDLE, 100)
      CALL LEVIN_FINISH(HANDLE, VAL, ERR, NEVAL, IER)
      CALL CHECK(IER .EQ. LEVIN_PANEL_LIMIT, 'MAXPAN')
      END

      SUBROUTINE REFUSE(HANDLE, NAME)
      IMPLICIT NONE
      INCLUDE 'levin.inc'
      INTEGER HANDLE(4), NEVAL, IER
      CHARACTER*(*) NAME
      DOUBLE PRECISION ERR
      COMPLEX*16 VAL
      CALL SERVE(HANDLE, 100)
      CALL LEVIN_FINISH(HANDLE, VAL, ERR, NEVAL, IER)
      CALL CHECK(IER .EQ. LEVIN_INVALID_INPUT, NAME)
      END

      SUBROUTINE TMISUS
      IMPLICIT NONE
      INCLUDE 'levin.inc'
      DOUBLE PRECISION X(2), ERR
      COMPLEX*16 F(2), VAL
      INTEGER H(4), N, NEVAL, IER
      DATA H /1, 2, 3, 4/, X /2*0D0/, F /2*(0D0, 0D0)/
      CALL LEVIN_NODES(H, 2, X, N, IER)
      CALL CHECK(IER .EQ. LEVIN_INVALID_INPUT, 'nodes, stray handle')
      CALL LEVIN_VALUES(H, 2, F, X, IER)
      CALL CHECK(IER .EQ. LEVIN_INVALID_INPUT, 'values, stray handle')
      CALL REFUSE(H, 'a stray handle')

      CALL LEVIN_START(H, 0D0, 1D0, 0, 0D0, 0D0, 0D0, -1, X, 0, 0, IER)
      CALL CHECK(IER .EQ. LEVIN_INVALID_INPUT, 'negative NPTS')
      CALL LEVIN_START(H, 0D0, 1D0, 0, 0D0, 0D0, 0D0, 0, X, 2, 0, IER)
      CALL CHECK(IER .EQ. LEVIN_INVALID_INPUT, 'bad IREG')
      CALL LEVIN_START(H, 0D0, 1D0, 0, 0D0, 0D0, 0D0, 0, X, 0, -1, IER)
      CALL CHECK(IER .EQ. LEVIN_INVALID_INPUT, 'negative MAXPAN')
      CALL LEVIN_START(H, 0D0, 1D0, 5, 0D0, 0D0, 0D0, 0, X, 0, 0, IER)
      CALL CHECK(IER .EQ. LEVIN_INVALID_INPUT, 'bad IWGT')
      CALL REFUSE(H, 'a handle that failed to start')

      CALL LEVIN_START(H, 0D0, 1D0, 0, 0D0, 0D0, 0D0, 0, X, 0, 0, IER)
      CALL LEVIN_NODES(H, 0, X, N, IER)
      CALL CHECK(IER .EQ. LEVIN_INVALID_INPUT, 'no room for nodes')
      CALL REFUSE(H, 'to go on after NMAX = 0')

      CALL LEVIN_START(H, 0D0, 1D0, 0, 0D0, 0D0, 0D0, 0, X, 0, 0, IER)
      CALL LEVIN_NODES(H, 2, X, N, IER)
      CALL LEVIN_VALUES(H, 1, F, X, IER)
      CALL CHECK(IER .EQ. LEVIN_INVALID_INPUT, 'too few values')
      CALL REFUSE(H, 'to go on after too few values')

      CALL LEVIN_START(H, 0D0, 1D0, 0, 0D0, 0D0, 0D0, 0, X, 0, 0, IER)
      CALL LEVIN_NODES(H, 2, X, N, IER)
      CALL LEVIN_VALUES(H, N, F, X, IER)
      CALL LEVIN_VALUES(H, N, F, X, IER)
      CALL REFUSE(H, 'the same values twice')

      CALL LEVIN_START(H, 0D0, 1D0, 3, 0D0, 0D0, 0D0, 0, X, 0, 0, IER)
      CALL LEVIN_NODES(H, 2, X, N, IER)
      CALL LEVIN_FINISH(H, VAL, ERR, NEVAL, IER)
      CALL CHECK(IER .EQ. LEVIN_INVALID_INPUT, 'abandoned')
      CALL REFUSE(H, 'a finished handle')
      END
