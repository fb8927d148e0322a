* Each variable meets one limit: a = 2, b = 5, c = 6, d = 1, e = -7, f = 3, g = -2, h = 4.
NAME every_limit
OBJSENSE
    MAX
ROWS
 N gain
 L less
 G more
 E up
 E down
 G floor
 N ignored
COLUMNS
 a gain -1 less 1
 b gain 1 more 1
 c gain 1 up 1
 d gain -1 down 1
 e gain -1 floor 1
 f gain 1 ignored 9
 g gain 1
 h gain -1
RHS
 rhs less 5 more 2
 rhs up 4 down 4
 rhs floor -7 gain -21
RANGES
 rng less 3 more -3
 rng up 2 down -3
BOUNDS
 FR bnd a
 PL bnd b
 MI bnd e
 FX bnd f 3
 UP bnd g -2
 LO bnd h 4
ENDATA
