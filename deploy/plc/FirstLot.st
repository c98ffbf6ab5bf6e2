(* A station that is told a quantity, and moves nothing: each piece takes half a second. Use it to prove
   the link, and then put the machine's own sequence in the timer's place. Keep the order of the rest. *)
PROGRAM FirstLot
VAR
    DB_Line : FmsTags;      (* publish this *)
    handshake : FmsLotHandshake;
    first_read : INT;
    work : TON;
    made : DINT;
    new_good : DINT;
END_VAR

work(IN := handshake.busy AND NOT work.Q, PT := T#500ms);
new_good := 0;
IF NOT handshake.busy THEN
    made := 0;
ELSIF work.Q THEN
    made := made + 1;
    new_good := 1;
END_IF;

(* Published memory is often retentive. A command from before a restart must not start anything. *)
IF NOT handshake.initialised THEN
    DB_Line.command := 0;
    DB_Line.job := 0;
    DB_Line.recipe := 0;
    DB_Line.quantity := 0;
    DB_Line.heartbeat := 0;
END_IF;

(* The server may write in mid-scan. `command` is written last, so it is read first. *)
first_read := DB_Line.command;
handshake(
    ready := TRUE,
    fault := 0,
    finished := handshake.busy AND made >= handshake.quantity,
    aborted := FALSE,
    new_good := new_good,
    asked_command := first_read,
    asked_job := DB_Line.job,
    asked_recipe := DB_Line.recipe,
    asked_quantity := DB_Line.quantity,
    heartbeat := DB_Line.heartbeat);

(* `accepted` vouches for the three before it, `done` for `good`, and `alive` for all. *)
DB_Line.good := handshake.good;
DB_Line.accepted_job := handshake.job;
DB_Line.accepted_recipe := handshake.recipe;
DB_Line.accepted := handshake.accepted;
DB_Line.done := handshake.done;
DB_Line.fault_code := handshake.fault_code;
DB_Line.state := handshake.state;
DB_Line.alive := handshake.alive;
END_PROGRAM
