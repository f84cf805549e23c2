// Package compat holds every release to what earlier ones promised: their interfaces, and their stored data.
package compat
