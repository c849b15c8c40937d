//go:build !windows

package main

// This file finds the examples in a page of the manual.

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// manualExample is one indented block of mayfly commands, and the output shown for it.
type manualExample struct {
	exampleMarks
	line     int
	commands []string
	shown    []string
}

// exampleMarks are the instructions in the "<!-- test: ... -->" comments above a block.
type exampleMarks struct {
	// skip leaves the block out. Above an output block, the commands still run.
	skip bool
	// setup is shell commands that run first, and whose output is not shown.
	setup []string
	// status is the exit status of the block's last command.
	status int
	// interrupted names an account. The command gets Ctrl+C as it submits its request there.
	interrupted string
	// endless is set for a command that runs until it is stopped.
	endless bool
}

var (
	markLine      = regexp.MustCompile(`^<!-- test: (\S+) ?(.*) -->$`)
	mayflyCommand = regexp.MustCompile(`^(mayfly |eval "\$\(mayfly )`)
)

func (m *exampleMarks) add(name, argument string) error {
	var err error
	switch name {
	case "skip":
		m.skip = true
		if argument == "" {
			err = fmt.Errorf("the mark %q needs a reason", name)
		}
	case "setup":
		m.setup = append(m.setup, argument)
	case "exit":
		m.status, err = strconv.Atoi(argument)
	case "interrupt":
		m.interrupted = argument
	case "endless":
		m.endless = true
	default:
		err = fmt.Errorf("unknown mark %q", name)
	}
	return err
}

// parseExamples finds a page's examples. A fenced text block is the output of the
// nearest block of commands above it in the same section. One that has no such block
// is an error, so that no output goes unchecked by accident.
func parseExamples(page string) ([]*manualExample, error) {
	var (
		examples []*manualExample
		latest   *manualExample // The example that an output block would belong to.
		marks    exampleMarks   // The marks since the last block.
	)
	lines := strings.Split(page, "\n")
	for next := 0; next < len(lines); {
		line := lines[next]
		number := next + 1
		block := leadingBlock(lines[next:])
		next += len(block)

		switch {
		case markLine.MatchString(line):
			mark := markLine.FindStringSubmatch(line)
			if err := marks.add(mark[1], mark[2]); err != nil {
				return nil, fmt.Errorf("%d: %w", number, err)
			}
		case strings.HasPrefix(line, "#"):
			latest = nil
		case isIndented(line):
			commands := mayflyCommands(block)
			latest = nil
			if len(commands) > 0 || marks.skip {
				latest = &manualExample{exampleMarks: marks, line: number, commands: commands}
				examples = append(examples, latest)
			}
			marks = exampleMarks{}
		case line == "```text" && marks.skip:
			marks = exampleMarks{}
		case line == "```text" && latest == nil:
			return nil, fmt.Errorf("%d: this output follows no mayfly command; mark it with <!-- test: skip REASON -->", number)
		case line == "```text":
			latest.shown = append(latest.shown, block[1:len(block)-1]...)
		}
	}
	return slices.DeleteFunc(examples, func(example *manualExample) bool { return example.skip }), nil
}

func isIndented(line string) bool { return strings.HasPrefix(line, "    ") }

// leadingBlock returns the fenced or indented block that lines start with, or else the first line.
func leadingBlock(lines []string) []string {
	length := 1
	switch {
	case strings.HasPrefix(lines[0], "```"):
		length = slices.Index(lines[1:], "```") + 2
	case isIndented(lines[0]):
		for length < len(lines) && isIndented(lines[length]) {
			length++
		}
	}
	return lines[:length]
}

// mayflyCommands picks the commands to run out of an indented block, and joins continued lines.
func mayflyCommands(block []string) []string {
	joined := strings.ReplaceAll(strings.Join(block, "\n"), "\\\n", "")
	var commands []string
	for line := range strings.Lines(joined) {
		command := strings.TrimSpace(line)
		if mayflyCommand.MatchString(command) {
			commands = append(commands, command)
		}
	}
	return commands
}
