package main

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// These tests enforce the project's own rules, which no linter knows.

func TestInitialisersDeclareWhatTheirConditionTests(t *testing.T) {
	t.Parallel()
	for _, file := range parseSources(t) {
		ast.Inspect(file.syntax, func(node ast.Node) bool {
			statement, isIf := node.(*ast.IfStmt)
			if isIf && statement.Init != nil && !declaresSomethingIn(statement.Init, statement.Cond) {
				t.Errorf("%s: this if statement hides another statement; put that on a line of its own", file.position(node))
			}
			return true
		})
	}
}

func TestAdviceIsNotWrittenAsText(t *testing.T) {
	t.Parallel()
	for _, file := range parseSources(t) {
		if !file.mayReachDashboard() {
			continue
		}
		ast.Inspect(file.syntax, func(node ast.Node) bool {
			if literal, ok := node.(*ast.BasicLit); ok && strings.Contains(literal.Value, "'mayfly ") {
				t.Errorf("%s: the dashboard cannot reword a command in a string; use advice.Run", file.position(node))
			}
			if call, ok := node.(*ast.CallExpr); ok && isCallInto("fmt", call) && slices.ContainsFunc(call.Args, isAdvice) {
				t.Errorf("%s: package fmt drops a step; use advice.Errorf or Steps.Sprintf", file.position(node))
			}
			return true
		})
	}
}

type sourceFile struct {
	path   string
	syntax *ast.File
	files  *token.FileSet
}

func (f sourceFile) position(node ast.Node) token.Position {
	return f.files.Position(node.Pos())
}

// mayReachDashboard reports whether the dashboard could show the file's messages.
func (f sourceFile) mayReachDashboard() bool {
	isTest := strings.HasSuffix(f.path, "_test.go") || strings.HasPrefix(f.path, "internal/testkit/")
	return !isTest && !strings.HasPrefix(f.path, "internal/cli/")
}

func parseSources(t *testing.T) []sourceFile {
	t.Helper()
	files := token.NewFileSet()
	var sources []sourceFile
	err := filepath.WalkDir(".", func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.Name() == "node_modules", entry.Name() == ".git" && entry.IsDir():
			return fs.SkipDir
		case !strings.HasSuffix(path, ".go"):
			return nil
		}
		syntax, err := parser.ParseFile(files, path, nil, parser.SkipObjectResolution)
		sources = append(sources, sourceFile{path: filepath.ToSlash(path), syntax: syntax, files: files})
		return err
	})
	if err != nil || len(sources) == 0 {
		t.Fatalf("found %d Go files: %v", len(sources), err)
	}
	return sources
}

// declaresSomethingIn reports whether a statement declares a variable that a condition uses.
func declaresSomethingIn(statement ast.Stmt, condition ast.Expr) bool {
	assignment, ok := statement.(*ast.AssignStmt)
	if !ok || assignment.Tok != token.DEFINE {
		return false
	}
	for node := range ast.Preorder(condition) {
		used, ok := node.(*ast.Ident)
		if ok && slices.ContainsFunc(assignment.Lhs, func(declared ast.Expr) bool { return isNamed(used.Name, declared) }) {
			return true
		}
	}
	return false
}

func isAdvice(argument ast.Expr) bool {
	call, ok := argument.(*ast.CallExpr)
	return ok && isCallInto("advice", call)
}

func isCallInto(packageName string, call *ast.CallExpr) bool {
	function, ok := call.Fun.(*ast.SelectorExpr)
	return ok && isNamed(packageName, function.X)
}

func isNamed(name string, expression ast.Expr) bool {
	identifier, ok := expression.(*ast.Ident)
	return ok && identifier.Name == name
}
