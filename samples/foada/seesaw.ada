STATES
start moving done

INITIAL
start

FINAL
done

SYMBOLS
step stop

VARIABLES
up down

TRANSITIONS
step start
(and moving (= up1 0) (= down1 0))
#
step moving
(and moving (= up1 (+ up0 1)) (= down1 (- down0 1)))
#
stop moving
(and done (distinct (+ up0 down0) 0))
#
