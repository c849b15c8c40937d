// Package ui is the dashboard, built on Bubble Tea.
//
// The model (model.go) shows a header, the top one of a stack of screens, and a help bar.
// Update handles a message and then lays the top screen out. View only assembles what was
// laid out, and changes nothing. Neither does I/O: that runs in commands, whose results come
// back to Update as screen.Event messages.
//
// The packages under internal are the components: the table, menus, forms, pages, the
// review and the header. They take a screen.Frame, handle keys, and return what the user
// asked for. None of them knows the model. internal/feed keeps the data current, and
// internal/guide turns a message's advice into keys to press.
//
// This package connects those components to the session.Manager:
//
//   - actions.go lists every key binding. Start there to find what a key does.
//   - flow.go takes a change through its review, progress and result; changes.go starts one.
//   - grant.go, keyforms.go, leak.go and unsettled.go collect the input for a change.
//   - setup.go, ownerkey.go, services.go, attach.go and accountform.go add and edit
//     accounts, by way of package onboard. accounts.go has the accounts' menus.
//   - home.go, detail.go, reports.go and help.go are the screens that only show things.
//   - prompt.go and invitation.go let work in the background ask the user for something.
//   - feepayer.go has another account pay a fee, and tracker.go tells the signing page how
//     far each change has got.
//   - env.go has what all of these share, and screens.go puts components on the stack.
//   - subject.go retires a screen whose key, account or operation has gone.
package ui
