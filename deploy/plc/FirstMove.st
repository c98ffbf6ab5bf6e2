(* A carrier that moves nothing: each move and each empty run takes two seconds. Use it to prove the link,
   and then put the carrier's own sequence in the timer's place. Keep the order of the rest. *)
PROGRAM FirstMove
VAR
    DB_Line : FmsTags;      (* publish this *)
    handshake : FmsCarrierHandshake;
    first_read : INT;
    work : TON;
END_VAR

work(IN := handshake.busy, PT := T#2s);

(* Published memory is often retentive. A command from before a restart must not start anything. *)
IF NOT handshake.initialised THEN
    DB_Line.command := 0;
    DB_Line.job := 0;
    DB_Line.recipe := 0;
    DB_Line.source := 0;
    DB_Line.target := 0;
    DB_Line.heartbeat := 0;
END_IF;

(* The server may write in mid-scan. `command` is written last, so it is read first. *)
first_read := DB_Line.command;
handshake(
    ready := TRUE,
    fault := 0,
    finished := work.Q,
    aborted := FALSE,
    asked_command := first_read,
    asked_job := DB_Line.job,
    asked_recipe := DB_Line.recipe,
    asked_source := DB_Line.source,
    asked_target := DB_Line.target,
    heartbeat := DB_Line.heartbeat);

(* `accepted` vouches for the two before it, and `alive` for all. *)
DB_Line.accepted_job := handshake.job;
DB_Line.accepted_recipe := handshake.recipe;
DB_Line.accepted := handshake.accepted;
DB_Line.done := handshake.done;
DB_Line.fault_code := handshake.fault_code;
DB_Line.state := handshake.state;
DB_Line.alive := handshake.alive;
END_PROGRAM
