(* FmsHandshake for a machine that is told a quantity. Call it in that block's place, wired as in FirstLot.st.
   It is a block of its own, since some compilers want every input in a call.
   It has not been run on a physical PLC. See README.md beside this file. *)
FUNCTION_BLOCK FmsLotHandshake
VAR_INPUT
    ready : BOOL;           (* in automatic mode, and able to work *)
    fault : INT;            (* 0, or the number of the present fault *)
    finished : BOOL;        (* a rising edge: `quantity` pieces are made, good or bad *)
    aborted : BOOL;         (* a rising edge: the rest is given up *)
    new_good : DINT;        (* the good pieces finished since the last scan; mostly 0 *)

    (* The supervisor's tags. *)
    asked_command : INT;
    asked_job : DINT;
    asked_recipe : INT;
    asked_quantity : DINT;
    heartbeat : INT;
END_VAR
VAR_OUTPUT
    start : BOOL;           (* for one scan: begin to make `quantity` pieces *)
    busy : BOOL;            (* from the start until it is finished or aborted *)
    job : DINT;             (* these three hold still while busy *)
    recipe : INT;
    quantity : DINT;
    supervised : BOOL;      (* the heartbeat has changed in the last 3 s *)
    initialised : BOOL;     (* while it is FALSE, the caller must clear the supervisor's tags *)

    (* The PLC's other tags. *)
    accepted : INT;
    done : INT;
    state : INT;
    fault_code : INT;
    alive : INT;
    good : DINT;
END_VAR
VAR
    plain : FmsHandshake;
    command : INT;
END_VAR

(* Before the call, so that the pieces which come with `finished` count. *)
IF busy THEN
    good := good + new_good;
END_IF;

command := asked_command;
IF asked_quantity < 1 THEN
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
    quantity := asked_quantity;
    good := 0;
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
