// Package docs checks the manual's links.
package docs
