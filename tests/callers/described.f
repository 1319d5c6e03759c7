C     described.f90, through the Fortran 77 entries.
      PROGRAM DESCRI
      DOUBLE PRECISION V(1000)
      INTEGER HANDLE(4), ICOM, N, I, IER
      DATA HANDLE /4*0/
   10 READ (*, *, END=20) ICOM, N, (V(I), I = 1, N)
      IF (ICOM .EQ. 0) THEN
         CALL LEVIN_FREE(HANDLE, IER)
         CALL LEVIN_NEW(HANDLE, IER)
      ELSE IF (ICOM .EQ. 1 .AND. N .EQ. 2) THEN
         CALL LEVIN_SET(HANDLE, NINT(V(1)), V(2), IER)
      ELSE IF (ICOM .EQ. 1) THEN
         CALL LEVIN_SET_ARRAY(HANDLE, NINT(V(1)), N - 1, V(2), IER)
      ELSE IF (ICOM .EQ. 2) THEN
         CALL LEVIN_ADD_TERM(HANDLE, NINT(V(1)), V(2), V(3), IER)
      ELSE IF (ICOM .EQ. 3) THEN
         CALL LEVIN_ADD_FACTOR(HANDLE, NINT(V(1)), NINT(V(2)), N - 4,
     &      V(5), V(3), V(4), IER)
      ELSE IF (ICOM .EQ. 4) THEN
         CALL LEVIN_ADD_EQUATION(HANDLE, NINT(V(1)), NINT(V(2)), N - 7,
     &      V(8), V(3), V(4), V(5), V(6), V(7), IER)
      ELSE
         CALL EXCHAN(HANDLE, NINT(V(2)), NINT(V(3)), V(4))
         CALL REPORT(HANDLE, NINT(V(1)))
      END IF
      GO TO 10
   20 CALL LEVIN_FREE(HANDLE, IER)
      END

      SUBROUTINE EXCHAN(HANDLE, NF, NG, ROWS)
      INCLUDE 'levin.inc'
      INTEGER HANDLE(4), NF, NG, IWANT, N, I, K, IER
      DOUBLE PRECISION ROWS(2, *), X(100), Y(100)
      COMPLEX*16 F(800), G(800), FORMUL
      DATA F, G /1600*(0D0, 0D0)/
      CALL LEVIN_BEGIN(HANDLE, IER)
   10 CALL LEVIN_ASK(HANDLE, 100, IWANT, X, Y, N, IER)
      IF (N .EQ. 0) RETURN
      DO 40 I = 1, N
         IF (IWANT .EQ. LEVIN_WANT_INTEGRAND) THEN
            DO 20 K = 1, NF
               F((I - 1)*NF + K) = FORMUL(ROWS(1, K), X(I), Y(I))
   20       CONTINUE
            DO 30 K = 1, NG
               G((I - 1)*NG + K) = FORMUL(ROWS(1, NF + K), X(I), Y(I))
   30       CONTINUE
         ELSE IF (IWANT .EQ. LEVIN_WANT_Y_FROM) THEN
            F((I - 1)*NF + 1) = -SQRT(1 - X(I)**2)
         ELSE IF (IWANT .EQ. LEVIN_WANT_Y_TO) THEN
            F((I - 1)*NF + 1) = SQRT(1 - X(I)**2)
         ELSE
            F((I - 1)*NF + 1) = DBLE(IWANT)**2
         END IF
   40 CONTINUE
      CALL LEVIN_TELL(HANDLE, N, F, G, IER)
      GO TO 10
      END

      COMPLEX*16 FUNCTION FORMUL(ROW, X, Y)
      DOUBLE PRECISION ROW(2), X, Y
      IF (ROW(1) .EQ. 0) FORMUL = EXP(-ROW(2)*X)
      IF (ROW(1) .EQ. 1) FORMUL = X**NINT(ROW(2))
      IF (ROW(1) .EQ. 2) FORMUL = 1/(X*X - ROW(2))
      IF (ROW(1) .EQ. 3) FORMUL = DCMPLX(X, ROW(2)*X)
      IF (ROW(1) .EQ. 4) FORMUL = EXP(-ROW(2)*(X*X + Y*Y))
      IF (ROW(1) .EQ. 5) FORMUL = ROW(2)*X*X + Y*Y
      END

      SUBROUTINE REPORT(HANDLE, NRES)
      INTEGER HANDLE(4), NRES, ISTAT(1000), NEVAL, N, I, IER
      DOUBLE PRECISION ERR(1000), POLES(1000)
      COMPLEX*16 VAL(1000)
      CHARACTER*200 CAUSE
      CALL LEVIN_ANSWERS(HANDLE, NRES, VAL, ERR, ISTAT, NEVAL, IER)
      WRITE (*, '(2I12, 1P, 3E26.17E3)')
     &   (ISTAT(I), NEVAL, VAL(I), ERR(I), I = 1, NRES)
      CALL LEVIN_FOUND_POLES(HANDLE, 1000, POLES, N, IER)
      WRITE (*, '(1P, 1000E26.17E3)') (POLES(I), I = 1, N)
      CALL LEVIN_CAUSE(HANDLE, CAUSE, IER)
      WRITE (*, '(A)') CAUSE
      END
