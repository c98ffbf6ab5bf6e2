(* FmsHandshake for a robot or a crane. Call it in that block's place, wired as in FirstMove.st.
   It is a block of its own, since some compilers want every input in a call.
   It has not been run on a physical PLC. See README.md beside this file. *)
FUNCTION_BLOCK FmsCarrierHandshake
VAR_INPUT
    ready : BOOL;           (* in automatic mode, and able to move *)
    fault : INT;            (* 0, or the number of the present fault *)
    finished : BOOL;        (* a rising edge: it is at `target`, and has put down any part *)
    aborted : BOOL;         (* a rising edge: the move is given up *)

    (* The supervisor's tags. *)
    asked_command : INT;
    asked_job : DINT;
    asked_recipe : INT;
    asked_source : INT;
    asked_target : INT;
    heartbeat : INT;
END_VAR
VAR_OUTPUT
    start : BOOL;           (* for one scan: take the part from `source` to `target` *)
    busy : BOOL;            (* from the start until it is finished or aborted *)
    job : DINT;             (* these four hold still while busy *)
    recipe : INT;
    source : INT;           (* 0 is an empty run: go to `target`, and pick nothing up *)
    target : INT;
    supervised : BOOL;      (* the heartbeat has changed in the last 3 s *)
    initialised : BOOL;     (* while it is FALSE, the caller must clear the supervisor's tags *)

    (* The PLC's other tags. *)
    accepted : INT;
    done : INT;
    state : INT;
    fault_code : INT;
    alive : INT;
END_VAR
VAR
    plain : FmsHandshake;
    command : INT;
END_VAR

command := asked_command;
IF asked_source < 0 OR asked_target < 1 THEN
    command := 0;
END_IF;
plain(
    ready := ready,
    fault := fault,
    finished := finished,
    aborted := aborted,
    scrap := FALSE,
    asked_command := command,
    asked_job := asked_job,
    asked_recipe := asked_recipe,
    heartbeat := heartbeat);

IF plain.start THEN
    source := asked_source;
    target := asked_target;
END_IF;
start := plain.start;
busy := plain.busy;
job := plain.job;
recipe := plain.recipe;
supervised := plain.supervised;
initialised := plain.initialised;
accepted := plain.accepted;
done := plain.done;
state := plain.state;
fault_code := plain.fault_code;
alive := plain.alive;
END_FUNCTION_BLOCK
