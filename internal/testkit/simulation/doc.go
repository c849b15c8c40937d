// Package simulation holds one test: random commands and faults, on every
// protocol, through the real Manager, judged by the stand-in's own records.
//
// Each run has its own clock (testing/synctest) and a network in memory, so
// weeks and time-outs cost nothing. Start at simulation_test.go, which lists the
// steps. The other files each have one job:
//
//   - world, services, faults and wallet build what Mayfly runs in.
//   - command runs one command, and tells a retry from a new order.
//   - grant, extend, rotate, revoke, freeze, payment, secrets, unsettled and
//     listing each hold some commands with their postconditions.
//   - events, accounts and statefile hold what happens between commands.
//   - model records what the user asked for and was told, and invariants checks
//     it after every step.
//   - escape follows Mayfly's advice once the faults have stopped.
package simulation
