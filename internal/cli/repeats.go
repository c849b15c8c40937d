package cli

import (
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// single is a flag that takes one value, and notices a second.
type single struct {
	pflag.Value
	given, differs bool
}

func (s *single) Set(value string) error {
	before := s.String()
	err := s.Value.Set(value)
	s.given, s.differs = true, s.differs || s.given && s.String() != before
	return err
}

// refuseRepeats makes every command fail on two values for one flag, of which
// pflag would drop the first in silence.
func refuseRepeats(cmd *cobra.Command) {
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		if _, list := f.Value.(pflag.SliceValue); !list && f.Value.Type() != "bool" {
			f.Value = &single{Value: f.Value}
		}
	})
	cmd.PreRunE = func(cmd *cobra.Command, _ []string) (err error) {
		cmd.Flags().Visit(func(f *pflag.Flag) {
			if s, ok := f.Value.(*single); ok && s.differs {
				err = fmt.Errorf("--%s takes one value here, and was given several; nothing was done", f.Name)
			}
		})
		return err
	}
	for _, sub := range cmd.Commands() {
		refuseRepeats(sub)
	}
}
