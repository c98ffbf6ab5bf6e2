(* The PLC's side of the fms-supervisor handshake. Call it once in every scan, in every operating mode.
   It is no safety function: interlocks and emergency stops stay in the machine's own program.
   It has not been run on a physical PLC. See README.md beside this file. *)
FUNCTION_BLOCK FmsHandshake
VAR_INPUT
    ready : BOOL;           (* in automatic mode, and able to work *)
    fault : INT;            (* 0, or the number of the present fault *)
    finished : BOOL;        (* a rising edge: the operation is complete *)
    aborted : BOOL;         (* a rising edge: the operation is given up *)
END_VAR
VAR_OUTPUT
    start : BOOL;           (* for one scan: begin the operation *)
    busy : BOOL;            (* from the start until it is finished or aborted *)
    job : DINT;             (* these two hold still while busy *)
    recipe : INT;
    supervised : BOOL;      (* the heartbeat has changed in the last 3 s *)
END_VAR
VAR_IN_OUT
    tags : FmsTags;
END_VAR
VAR
    (* Never make the instance retentive: `initialised` is how it sees a restart. *)
    initialised : BOOL;
    asked_command : INT;
    asked_job : DINT;
    asked_recipe : INT;
    beat : INT;
    last_beat : INT;
    beat_seen : BOOL;
    silence : TON;
    expected : INT;
    was_finished : BOOL;
    was_aborted : BOOL;
END_VAR

(* Published memory is often retentive. A command from before the restart must not start anything. *)
IF NOT initialised THEN
    tags.command := 0;
    tags.job := 0;
    tags.recipe := 0;
    tags.heartbeat := 0;
    tags.accepted := 0;
    tags.done := 0;
    tags.state := 0;
    tags.fault_code := 0;
    tags.alive := 0;
    tags.accepted_job := 0;
    tags.accepted_recipe := 0;
    initialised := TRUE;
END_IF;

(* The server may write in mid-scan. `command` is written last, so it is copied first. *)
asked_command := tags.command;
asked_job := tags.job;
asked_recipe := tags.recipe;
beat := tags.heartbeat;

(* The second call starts the timer again in the same scan. *)
IF beat <> last_beat THEN
    silence(IN := FALSE, PT := T#3s);
    beat_seen := TRUE;
    last_beat := beat;
END_IF;
silence(IN := TRUE, PT := T#3s);
supervised := beat_seen AND NOT silence.Q;

IF tags.accepted >= 32767 THEN
    expected := 1;
ELSE
    expected := tags.accepted + 1;
END_IF;

(* Edges, so that a `finished` left over from the last part cannot finish the next. *)
start := FALSE;
IF busy THEN
    IF aborted AND NOT was_aborted THEN
        busy := FALSE;
    ELSIF finished AND NOT was_finished THEN
        tags.done := tags.accepted;
        busy := FALSE;
    END_IF;
ELSIF tags.state = 0 AND ready AND fault = 0 AND supervised THEN
    IF asked_command = expected AND asked_job <> 0 AND asked_recipe <> 0 THEN
        job := asked_job;
        recipe := asked_recipe;
        tags.accepted_job := job;
        tags.accepted_recipe := recipe;
        tags.accepted := asked_command;
        start := TRUE;
        busy := TRUE;
    END_IF;
END_IF;
was_finished := finished;
was_aborted := aborted;

tags.fault_code := fault;
IF fault <> 0 THEN
    tags.state := 2;
ELSIF NOT ready THEN
    tags.state := 3;
ELSIF busy THEN
    tags.state := 1;
ELSE
    tags.state := 0;
END_IF;

(* Last, so that a change of `alive` vouches for everything above. *)
IF tags.alive >= 32767 THEN
    tags.alive := 1;
ELSE
    tags.alive := tags.alive + 1;
END_IF;
END_FUNCTION_BLOCK
