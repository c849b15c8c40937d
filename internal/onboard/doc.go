// Package onboard turns an address or an owner key into saved accounts. The command line
// and the dashboard ask their questions in different ways, but both come here to decide
// and to save, so that they apply the same checks.
//
// The usual sequence is:
//
//  1. Recognise tells which protocols a typed address fits (address.go).
//  2. Scan looks for the owner's keys on a site, without saving anything (scan.go).
//  3. A Draft collects an account's settings and its Signer (draft.go).
//  4. Save checks and saves one draft, and SaveNew saves several (save.go).
//
// notes.go words what the user should know after an account is saved, or before it is removed.
package onboard
