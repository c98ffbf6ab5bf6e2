(* A station that moves nothing: each operation takes two seconds. Use it to prove the link,
   and then put the machine's own sequence in the timer's place. *)
PROGRAM FirstPart
VAR
    DB_Line : FmsTags;      (* publish this *)
    handshake : FmsHandshake;
    work : TON;
END_VAR

work(IN := handshake.busy, PT := T#2s);
handshake(ready := TRUE, fault := 0, finished := work.Q, aborted := FALSE, tags := DB_Line);
END_PROGRAM
