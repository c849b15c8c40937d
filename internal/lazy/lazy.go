// Package lazy defers initialisation until first use, so that the program starts quickly.
package lazy

import (
	"regexp"
	"sync"
)

// Regexp compiles a pattern on first use. One with counted repeats can take a millisecond.
func Regexp(pattern string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(pattern) })
}
