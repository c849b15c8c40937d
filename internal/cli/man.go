package cli

import (
	"fmt"
	"regexp"

	mango "github.com/muesli/mango-cobra"
	"github.com/muesli/roff"
	"github.com/spf13/cobra"

	"mayfly/internal/cli/terminal"
)

func newManCommand(deps *dependencies) *cobra.Command {
	return &cobra.Command{
		Use:    "man",
		Short:  "Print the manual page",
		Args:   exactArgs(0),
		Hidden: true,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return runMan(deps.streams, cmd.Root())
		},
	}
}

func runMan(streams *terminal.Streams, root *cobra.Command) error {
	// man does its own wrapping, so the lines of each paragraph are joined.
	breakInParagraph := regexp.MustCompile(`(\S)\n(\S)`)
	forEachCommand(root, func(cmd *cobra.Command) {
		cmd.Long = breakInParagraph.ReplaceAllString(cmd.Long, "$1 $2")
	})

	const userCommandsSection = 1
	page, err := mango.NewManPage(userCommandsSection, root)
	if err != nil {
		return err
	}
	fmt.Fprintln(streams.Out, page.Build(roff.NewDocument()))
	return nil
}
