package suisim

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/parser"
)

// The endpoint's limits.
const (
	maxQueryBytes   = 5000
	maxRequestBytes = 180_000
	defaultPage     = 20
	maxPage         = 50
	// maxDepth counts fragments too, which ends a cycle among them.
	maxDepth = 40
)

// node is a GraphQL object. A field holds a scalar, a node, a list of nodes, or
// a resolver that yields one of those; a nil node is null.
type (
	node     map[string]any
	resolver func(arguments) (any, error)
)

// lazy makes a field that is computed only if it is selected, because it is costly or
// leads back to its parent.
func lazy(value func() node) resolver {
	return func(arguments) (any, error) { return value(), nil }
}

// withArgs makes a field whose arguments are decoded into an A.
func withArgs[A any](resolve func(A) (any, error)) resolver {
	return func(raw arguments) (any, error) {
		var args A
		if err := raw.decodeInto(&args); err != nil {
			return nil, fmt.Errorf("failed to parse an argument: %w", err)
		}
		return resolve(args)
	}
}

// arguments are the arguments of one field, by name.
type arguments map[string]any

func (a arguments) decodeInto(target any) error {
	encoded, err := json.Marshal(a)
	if err != nil {
		return err
	}
	return json.Unmarshal(encoded, target)
}

// invalidError is an error in the query's text. Any other error is blamed on its input.
type invalidError struct{ error }

// request is one GraphQL request, and the state of answering it.
type request struct {
	Query     string
	Variables map[string]any

	costlyFields int // how many have been resolved so far
	fragments    ast.FragmentDefinitionList
}

func (s *Service) serveGraphQL(w http.ResponseWriter, r *http.Request) {
	var req request
	if err := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxRequestBytes)).Decode(&req); err != nil {
		http.Error(w, "Failed to parse the request body as JSON", http.StatusBadRequest)
		return
	}
	data, err := s.answer(&req)
	reply := node{"data": data}
	if err != nil {
		reply["errors"] = []node{errorNode(err)}
	}
	respond(w, reply)
}

// errorNode formats an error with the code that the real endpoint gives it.
func errorNode(err error) node {
	if errors.Is(err, errLocked) {
		return node{
			"message":    "Failed to execute transaction",
			"extensions": node{"code": "INTERNAL_SERVER_ERROR", "chain": []string{err.Error()}},
		}
	}
	code := "BAD_USER_INPUT"
	if errors.Is(err, errTooCostly) {
		code = "RESOURCE_EXHAUSTED"
	} else if _, invalid := errors.AsType[invalidError](err); invalid {
		code = "GRAPHQL_VALIDATION_FAILED"
	}
	return node{"message": err.Error(), "extensions": node{"code": code}}
}

// maxCostlyFields is how many costly fields a request may have.
const maxCostlyFields = 21

var (
	errTooCostly = fmt.Errorf("exceeded the maximum number (%d) of queries that require dedicated access to a backing store", maxCostlyFields)
	errLocked    = errors.New("object already locked by a different transaction")
)

func respond(w http.ResponseWriter, body node) {
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(body) // the client may have gone
}

// answer runs the request's one operation, and returns its data.
func (s *Service) answer(req *request) (any, error) {
	if size := req.size(); size > maxQueryBytes {
		return nil, fmt.Errorf("query payload too large: %dB > %dB", size, maxQueryBytes)
	}
	doc, err := parser.ParseQuery(&ast.Source{Input: req.Query})
	if err != nil || len(doc.Operations) != 1 {
		return nil, invalidError{errors.New("expected one well-formed operation")}
	}
	op := doc.Operations[0]
	req.fragments = doc.Fragments
	if req.Variables == nil {
		req.Variables = map[string]any{}
	}
	for _, v := range op.VariableDefinitions {
		if _, given := req.Variables[v.Variable]; !given && v.DefaultValue != nil {
			req.Variables[v.Variable], _ = v.DefaultValue.Value(nil) // a literal
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if op.Operation == ast.Mutation {
		return req.complete(s.mutations(), op.SelectionSet, 0)
	}
	return req.complete(s.view().queries(), op.SelectionSet, 0)
}

// size returns the bytes that count towards maxQueryBytes. Transactions and signatures do
// not, because they have their own limit.
func (req *request) size() int {
	size := len(req.Query)
	for name, value := range req.Variables {
		if !slices.Contains([]string{"tx", "transaction", "transactionDataBcs", "signatures", "sigs"}, name) {
			encoded, _ := json.Marshal(value) // it came from JSON
			size += len(name) + len(encoded)
		}
	}
	return size
}

// complete reduces a field's value to what the query selects from it.
func (req *request) complete(value any, selections ast.SelectionSet, depth int) (any, error) {
	switch v := value.(type) {
	case node:
		if v == nil {
			return nil, nil
		}
		out := node{}
		if err := req.collect(out, v, selections, depth+1); err != nil {
			return nil, err
		}
		return out, nil
	case []node:
		list := make([]any, len(v))
		for i, element := range v {
			completed, err := req.complete(element, selections, depth)
			if err != nil {
				return nil, err
			}
			list[i] = completed
		}
		return list, nil
	}
	return value, nil
}

// collect resolves the selected fields of n into out, and expands fragments.
func (req *request) collect(out, n node, selections ast.SelectionSet, depth int) error {
	if depth > maxDepth {
		return invalidError{errors.New("query is nested too deeply")}
	}
	for _, selection := range selections {
		var err error
		switch s := selection.(type) {
		case *ast.Field:
			if req.included(s.Directives) {
				out[s.Alias], err = req.field(n, s, depth)
			}
		case *ast.InlineFragment:
			if s.TypeCondition == n["__typename"] {
				err = req.collect(out, n, s.SelectionSet, depth+1)
			}
		case *ast.FragmentSpread:
			fragment := req.fragments.ForName(s.Name)
			if fragment == nil {
				return invalidError{fmt.Errorf("unknown fragment %q", s.Name)}
			}
			err = req.collect(out, n, fragment.SelectionSet, depth+1)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// included evaluates an @include directive, if there is one.
func (req *request) included(directives ast.DirectiveList) bool {
	include := directives.ForName("include")
	return include == nil || req.arguments(include.Arguments)["if"] == true
}

func (req *request) arguments(list ast.ArgumentList) arguments {
	args := arguments{}
	for _, a := range list {
		args[a.Name], _ = a.Value.Value(req.Variables) // a malformed number counts as null
	}
	return args
}

// field resolves and completes one field of n.
func (req *request) field(n node, f *ast.Field, depth int) (any, error) {
	value, known := n[f.Name]
	if !known {
		return nil, invalidError{fmt.Errorf("unknown field %q, or one that this stand-in does not serve", f.Name)}
	}
	if f.Name == "balance" {
		req.costlyFields++
		if req.costlyFields > maxCostlyFields {
			return nil, errTooCostly
		}
	}
	if resolve, ok := value.(resolver); ok {
		resolved, err := resolve(req.arguments(f.Arguments))
		if err != nil {
			return nil, err
		}
		value = resolved
	}
	return req.complete(value, f.SelectionSet, depth)
}

// paging is a connection's arguments. A cursor is an index.
type paging struct {
	First, Last   int
	After, Before string
}

// connection returns the page of all that p asks for.
func connection[T any](p paging, all []T, toNode func(T) node) (any, error) {
	size := max(p.First, p.Last)
	if size > maxPage || min(p.First, p.Last) < 0 {
		return nil, fmt.Errorf("page size is too large: %d > %d", size, maxPage)
	}
	if size == 0 {
		size = defaultPage
	}
	from := 0
	to := len(all)
	if i, err := strconv.ParseUint(p.After, 10, 31); err == nil {
		from = min(int(i)+1, to)
	}
	if i, err := strconv.ParseUint(p.Before, 10, 31); err == nil {
		to = max(min(int(i), to), from)
	}
	if p.Last > 0 {
		from = max(from, to-size)
	} else {
		to = min(to, from+size)
	}
	info := node{"hasPreviousPage": from > 0, "hasNextPage": to < len(all), "startCursor": nil, "endCursor": nil}
	if from < to {
		info["startCursor"] = strconv.Itoa(from)
		info["endCursor"] = strconv.Itoa(to - 1)
	}
	return node{"pageInfo": info, "nodes": nodes(all[from:to], toNode)}, nil
}

func nodes[T any](all []T, toNode func(T) node) []node {
	list := make([]node, len(all))
	for i, element := range all {
		list[i] = toNode(element)
	}
	return list
}
