// Package logs writes the logs of an imaginary service, which hold no key.
package logs

import (
	"fmt"
	"math/rand/v2"
	"time"
)

// Ordinary returns at least size bytes of text and JSON lines, with ids,
// addresses and numbers. One line in hashEvery has a new 32-byte hash.
func Ordinary(size, hashEvery int) []byte {
	random := rand.New(rand.NewPCG(5, 6))
	log := make([]byte, 0, size+256)
	hexDigits := func(n int) string {
		var digits string
		for len(digits) < n {
			digits += fmt.Sprintf("%016x", random.Uint64())
		}
		return digits[:n]
	}
	at := time.Date(2026, time.January, 1, 0, 0, 0, 0, time.UTC)
	for n := 1; len(log) < size; n++ {
		at = at.Add(time.Duration(random.IntN(50)) * time.Millisecond)
		stamp := at.Format("2006-01-02T15:04:05.000Z")
		kind := random.IntN(5)
		switch {
		case n%hashEvery == 0:
			log = fmt.Appendf(log, "%s INFO  chain: block %d has included tx 0x%s\n", stamp, 4_000_000+n, hexDigits(64))
		case kind == 0:
			client := fmt.Sprintf("10.%d.%d.%d", random.IntN(256), random.IntN(256), random.IntN(256))
			order := fmt.Sprintf("%s-%s-%s-%s-%s", hexDigits(8), hexDigits(4), hexDigits(4), hexDigits(4), hexDigits(12))
			log = fmt.Appendf(log, "%s INFO  %s \"GET /api/v1/orders/%s/items?page=%d HTTP/1.1\" 200 %d\n", stamp, client, order, random.IntN(9), random.IntN(9000))
		case kind == 1:
			log = fmt.Appendf(log, `{"time":"%s","level":"info","msg":"order \"%d\" was filled","from":"0x%s","ms":%d}`+"\n", stamp, n, hexDigits(40), random.IntN(300))
		case kind == 2:
			log = fmt.Appendf(log, "%s DEBUG pool: request done trace=%s span=%s\n", stamp, hexDigits(32), hexDigits(16))
		case kind == 3:
			log = fmt.Appendf(log, "%s WARN  worker-%d: the cache is cold, so this will take a little more time; queue length %d\n", stamp, random.IntN(8), random.IntN(256))
		default:
			log = fmt.Appendf(log, "\tat org.example.billing.InvoiceServiceImpl.settleOpenInvoices(InvoiceServiceImpl.java:%d)\n", random.IntN(900))
		}
	}
	return log
}
