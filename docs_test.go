//go:build !windows

package main

// These tests keep the manual true. TestExamples runs each page's commands on a
// sandbox and compares what they print with the output that the page shows, and
// TestLinks follows every link. CONTRIBUTING.md explains how to write an example.
//
// docs_parse_test.go finds the examples, docs_run_test.go runs them, and
// docs_compare_test.go compares their output.

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// readManual returns the text of every page, by its path.
func readManual(t *testing.T) map[string]string {
	t.Helper()
	pages := map[string]string{}
	for _, pattern := range []string{"README.md", "CONTRIBUTING.md", "docs/*.md", "docs/services/*.md"} {
		paths, err := filepath.Glob(pattern)
		if err != nil || len(paths) == 0 {
			t.Fatalf("no page matches %s: %v", pattern, err)
		}
		for _, path := range paths {
			content, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			pages[path] = string(content)
		}
	}
	return pages
}

// TestExamples gives each page a new sandbox, and runs its examples in order.
func TestExamples(t *testing.T) {
	t.Parallel()
	total := 0
	for path, page := range readManual(t) {
		examples, err := parseExamples(page)
		if err != nil {
			t.Errorf("%s:%v", path, err)
		}
		if len(examples) == 0 {
			continue
		}
		total += len(examples)
		t.Run(path, func(t *testing.T) {
			t.Parallel()
			reader := newManualReader(t, path)
			for _, example := range examples {
				reader.follow(example)
			}
		})
	}
	if total == 0 {
		t.Error("no example was found")
	}
}

var (
	relativeLink      = regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`)
	markdownHeading   = regexp.MustCompile(`(?m)^#+ (.+)$`)
	anchorPunctuation = regexp.MustCompile(`[^\w -]`)
)

// headingAnchors returns the anchor that GitHub gives to each heading of a page.
func headingAnchors(page string) []string {
	var anchors []string
	for _, heading := range markdownHeading.FindAllStringSubmatch(page, -1) {
		words := anchorPunctuation.ReplaceAllString(strings.ToLower(heading[1]), "")
		anchors = append(anchors, strings.ReplaceAll(words, " ", "-"))
	}
	return anchors
}

// TestLinks checks that every relative link leads to a file, and to a heading if it names one.
func TestLinks(t *testing.T) {
	pages := readManual(t)
	for path, page := range pages {
		for _, link := range relativeLink.FindAllStringSubmatch(page, -1) {
			file := link[1]
			anchor := link[2]
			target := path
			if file != "" {
				target = filepath.Join(filepath.Dir(path), file)
			}
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s: %s leads to no file", path, link[0])
				continue
			}
			if anchor != "" && !slices.Contains(headingAnchors(pages[target]), anchor) {
				t.Errorf("%s: %s leads to no heading", path, link[0])
			}
		}
	}
}
