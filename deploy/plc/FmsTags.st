(* The tags of the handshake. Declare one variable of this type for each station, and publish it. *)
TYPE FmsTags :
STRUCT
    (* Written by the supervisor. *)
    job : DINT;             (* the part's number *)
    recipe : INT;           (* the product's recipe *)
    command : INT;          (* accepted + 1 asks for a start; 0 withdraws *)
    heartbeat : INT;        (* changes at least twice a second *)

    (* Written by the PLC, from the outputs of FmsHandshake. *)
    accepted : INT;         (* the last command that was started *)
    done : INT;             (* the last command that was finished *)
    state : INT;            (* 0 idle, 1 running, 2 fault, 3 not ready *)
    fault_code : INT;       (* the machine's own number *)
    alive : INT;            (* changes in every scan *)
    accepted_job : DINT;    (* the job that was started *)
    accepted_recipe : INT;  (* the recipe that was started *)
    reject : INT;           (* optional: 1 from `done` until the next start, if the part is scrap *)

    (* Optional, for a machine that is told a quantity. The supervisor writes the first, the PLC the second. *)
    quantity : DINT;        (* the pieces to make, good or bad *)
    good : DINT;            (* the good ones so far: 0 from the start, and final with `done` *)

    (* Optional, for a carrier. The supervisor writes both. *)
    source : INT;           (* the position at which the part lies; 0 for an empty run *)
    target : INT;           (* the position to go to *)
END_STRUCT;
END_TYPE
