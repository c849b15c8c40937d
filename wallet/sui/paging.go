package sui

import "fmt"

// page is one page of a GraphQL connection. The operations alias the fields of PageInfo,
// so that they have the same names whether paging goes forwards or backwards.
type page[T any] struct {
	PageInfo struct {
		More   *bool
		Cursor string
	}
	Nodes []T
}

// maxPages limits the length of one search.
const maxPages = 200

// ErrTooMany means that a search reached the page limit before its end.
var ErrTooMany = fmt.Errorf("the search stopped at its limit of %d pages", maxPages)

// paginate fetches pages and passes them to visit, until visit returns false or the
// endpoint says that there are no more. A short or empty page is not the end.
func paginate[T any](c *Client, fetch func(cursor *string) (page[T], error), visit func([]T) bool) error {
	var cursor *string
	for range maxPages {
		current, err := fetch(cursor)
		if err != nil {
			return err
		}
		if current.PageInfo.More == nil || current.Nodes == nil {
			return c.missingFromReply("page")
		}
		wantsMore := visit(current.Nodes)
		if !wantsMore || !*current.PageInfo.More {
			return nil
		}
		next := current.PageInfo.Cursor
		repeated := cursor != nil && next == *cursor
		if next == "" || repeated {
			return c.missingFromReply("next page")
		}
		cursor = &next
	}
	return ErrTooMany
}
