package cli

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// These settings are global in cobra.
func init() {
	cobra.EnableCommandSorting = false
	cobra.AddTemplateFunc("wrappedFlagUsages", wrappedFlagUsages)
}

// wrapFlagHelp makes the help of every command fit its flags into 80 columns.
func wrapFlagHelp(root *cobra.Command) {
	template := strings.Replace(root.UsageTemplate(), ".LocalFlags.FlagUsages", "wrappedFlagUsages .LocalFlags", 1)
	root.SetUsageTemplate(template)
}

func wrappedFlagUsages(flags *pflag.FlagSet) string {
	const width = 80
	// pflag shows its own name for the type of a repeatable flag. The padding keeps the columns aligned.
	return strings.ReplaceAll(flags.FlagUsagesWrapped(width), "stringArray", "list       ")
}

// refuseUnknownHelpTopics makes "help WORD" a usage error if WORD is no command. Left
// to itself, cobra would print the word without redaction.
func refuseUnknownHelpTopics(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	help, _, _ := root.Find([]string{"help"}) // It has just been added.
	help.Args = func(_ *cobra.Command, args []string) error {
		_, _, err := root.Find(args)
		return err
	}
}

// runError wraps the error of a command's run function. cobra returns its own errors,
// about the command line, by the same route, and gives them no type to tell them by.
type runError struct {
	err error
}

func (e *runError) Error() string { return e.err.Error() }
func (e *runError) Unwrap() error { return e.err }

// markRunErrors makes a command wrap the error of its run function in a runError.
func markRunErrors(cmd *cobra.Command) {
	run := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := run(cmd, args); err != nil {
			return &runError{err: err}
		}
		return nil
	}
}

// isUsageError reports whether the command line was refused before any command ran.
func isUsageError(err error) bool {
	_, commandRan := errors.AsType[*runError](err)
	return err != nil && !commandRan
}

// exactArgs requires a number of arguments.
func exactArgs(count int) cobra.PositionalArgs {
	return argsBetween(count, count)
}

// argsBetween limits the number of arguments. Unlike some of cobra's own checks, its
// error never quotes an argument, which could be a secret.
func argsBetween(fewest, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) < fewest || len(args) > most {
			return synopsisError(cmd)
		}
		return nil
	}
}

// synopsisError shows how a command is typed.
func synopsisError(cmd *cobra.Command) error {
	return fmt.Errorf("usage: %s %s", cmd.Parent().CommandPath(), cmd.Use)
}

// requireSubcommand makes a command that only holds others fail when it is run by itself.
func requireSubcommand(parent *cobra.Command) {
	parent.Args = func(*cobra.Command, []string) error {
		var names []string
		for _, subcommand := range parent.Commands() {
			names = append(names, subcommand.Name())
		}
		return fmt.Errorf("%s needs one of: %s", parent.Name(), strings.Join(names, ", "))
	}
	// Without a run function, cobra would print the help and exit with status 0.
	parent.RunE = parent.Args
}

// countTrue returns how many of the conditions hold.
func countTrue(conditions ...bool) int {
	count := 0
	for _, holds := range conditions {
		if holds {
			count++
		}
	}
	return count
}

func addJSONFlag(cmd *cobra.Command, asJSON *bool) {
	cmd.Flags().BoolVar(asJSON, "json", false, "print the result as JSON")
}

// singleValue wraps a flag that takes one value, and notices if it is given another.
type singleValue struct {
	pflag.Value
	isSet       bool
	conflicting bool
}

// Set implements pflag.Value.
func (v *singleValue) Set(value string) error {
	previous := v.String()
	err := v.Value.Set(value)
	if v.isSet && v.String() != previous {
		v.conflicting = true
	}
	v.isSet = true
	return err
}

// refuseRepeatedFlags makes a command fail if a flag is given two different values.
// pflag would silently drop the first.
func refuseRepeatedFlags(cmd *cobra.Command) {
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		_, isList := flag.Value.(pflag.SliceValue)
		if !isList && !isBoolFlag(flag) {
			flag.Value = &singleValue{Value: flag.Value}
		}
	})
	cmd.PreRunE = func(cmd *cobra.Command, _ []string) error {
		return findRepeatedFlag(cmd.Flags())
	}
}

func findRepeatedFlag(flags *pflag.FlagSet) error {
	var err error
	flags.Visit(func(flag *pflag.Flag) {
		value, isSingle := flag.Value.(*singleValue)
		if isSingle && value.conflicting {
			err = fmt.Errorf("--%s takes one value here, and was given several; nothing was done", flag.Name)
		}
	})
	return err
}

func isBoolFlag(flag *pflag.Flag) bool {
	return flag.Value.Type() == "bool"
}
