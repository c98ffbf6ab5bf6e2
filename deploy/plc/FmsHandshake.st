(* The PLC's side of the fms-supervisor handshake. Call it once in every scan, in every operating mode,
   wired as in FirstPart.st.
   It is no safety function: interlocks and emergency stops stay in the machine's own program.
   It has not been run on a physical PLC. See README.md beside this file. *)
FUNCTION_BLOCK FmsHandshake
VAR_INPUT
    ready : BOOL;           (* in automatic mode, and able to work *)
    fault : INT;            (* 0, or the number of the present fault *)
    finished : BOOL;        (* a rising edge: the operation is complete *)
    aborted : BOOL;         (* a rising edge: the operation is given up *)
    scrap : BOOL;           (* TRUE as `finished` rises: the part is bad, and is to be made again *)

    (* The supervisor's tags, one by one. A compiler may copy a VAR_IN_OUT structure in and out again,
       which would undo a write that lands in mid-scan. *)
    asked_command : INT;
    asked_job : DINT;
    asked_recipe : INT;
    heartbeat : INT;
END_VAR
VAR_OUTPUT
    start : BOOL;           (* for one scan: begin the operation *)
    busy : BOOL;            (* from the start until it is finished or aborted *)
    job : DINT;             (* these two hold still while busy; publish them as accepted_job *)
    recipe : INT;           (* and accepted_recipe *)
    supervised : BOOL;      (* the heartbeat has changed in the last 3 s *)
    initialised : BOOL;     (* while it is FALSE, the caller must clear the supervisor's tags *)

    (* The PLC's other tags. *)
    accepted : INT;
    done : INT;
    state : INT;
    fault_code : INT;
    alive : INT;
    reject : INT;
END_VAR
VAR
    last_beat : INT;
    beat_seen : BOOL;
    silence : TON;
    expected : INT;
    was_finished : BOOL;
    was_aborted : BOOL;
END_VAR

(* Never make the instance retentive: this is how it sees a restart. An old job and recipe would tell
   the supervisor that an operation which the restart broke off had never begun. *)
IF asked_command = 0 AND asked_job = 0 AND asked_recipe = 0 THEN
    initialised := TRUE;
END_IF;

(* The second call starts the timer again in the same scan. *)
IF heartbeat <> last_beat THEN
    silence(IN := FALSE, PT := T#3s);
    beat_seen := TRUE;
    last_beat := heartbeat;
END_IF;
silence(IN := TRUE, PT := T#3s);
supervised := beat_seen AND NOT silence.Q;

IF accepted >= 32767 THEN
    expected := 1;
ELSE
    expected := accepted + 1;
END_IF;

(* Edges, so that a `finished` left over from the last part cannot finish the next. *)
start := FALSE;
IF busy THEN
    IF aborted AND NOT was_aborted THEN
        busy := FALSE;
    ELSIF finished AND NOT was_finished THEN
        IF scrap THEN
            reject := 1;
        END_IF;
        done := accepted;
        busy := FALSE;
    END_IF;
ELSIF initialised AND state = 0 AND ready AND fault = 0 AND supervised THEN
    IF asked_command = expected AND asked_job <> 0 AND asked_recipe <> 0 THEN
        job := asked_job;
        recipe := asked_recipe;
        accepted := asked_command;
        reject := 0;
        start := TRUE;
        busy := TRUE;
    END_IF;
END_IF;
was_finished := finished;
was_aborted := aborted;

fault_code := fault;
IF fault <> 0 THEN
    state := 2;
ELSIF NOT ready THEN
    state := 3;
ELSIF busy THEN
    state := 1;
ELSE
    state := 0;
END_IF;

IF initialised THEN
    IF alive >= 32767 THEN
        alive := 1;
    ELSE
        alive := alive + 1;
    END_IF;
END_IF;
END_FUNCTION_BLOCK
