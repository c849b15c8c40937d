package screen

import "slices"

// Modal is a Screen that stays above any that is opened after it, until it is closed.
type Modal interface {
	Modal()
}

// Lasting is a Screen that Stack.Home leaves open.
type Lasting interface {
	Lasting()
}

// Stack holds the open screens. Only the top one is shown and gets input. The bottom one
// is the main screen, which is never closed.
type Stack struct {
	screens []Screen
}

// Push opens a screen. The first that is pushed becomes the main screen.
func (s *Stack) Push(screen Screen) {
	at := len(s.screens)
	_, isModal := screen.(Modal)
	if at > 0 && !isModal {
		if _, topIsModal := s.Top().(Modal); topIsModal {
			at--
		}
	}
	s.screens = slices.Insert(s.screens, at, screen)
}

// PushBehind opens a screen just above the main one, so that it shows once the user has
// closed whatever they are in the middle of.
func (s *Stack) PushBehind(screen Screen) {
	s.screens = slices.Insert(s.screens, 1, screen)
}

// Close removes a screen. It does nothing if that is not open.
func (s *Stack) Close(screen Screen) {
	s.screens = slices.DeleteFunc(s.screens, func(open Screen) bool { return open == screen })
}

// Replace puts a screen in the place of another, if that is open.
func (s *Stack) Replace(old, replacement Screen) {
	if at := slices.Index(s.screens, old); at >= 0 {
		s.screens[at] = replacement
	}
}

// Home closes the menus and forms that led to something that is now done: every screen
// but the main one and those that are Lasting.
func (s *Stack) Home() {
	main := s.screens[0]
	s.screens = slices.DeleteFunc(s.screens, func(open Screen) bool {
		_, lasts := open.(Lasting)
		return open != main && !lasts
	})
}

// Top returns the screen on view.
func (s *Stack) Top() Screen { return s.screens[len(s.screens)-1] }

// IsOpen reports whether a screen is on the stack, on view or not.
func (s *Stack) IsOpen(screen Screen) bool { return slices.Contains(s.screens, screen) }

// AtHome reports whether the main screen is on view.
func (s *Stack) AtHome() bool { return len(s.screens) == 1 }

// All returns the open screens, from the bottom up.
func (s *Stack) All() []Screen { return slices.Clone(s.screens) }
