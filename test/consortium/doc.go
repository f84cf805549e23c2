// Package consortium tests what a real consortium brings: crashes, changes of members, stock settings and certificates.
package consortium
