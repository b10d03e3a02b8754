package store

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// Replace writes a file so that a crash or a full disk leaves either the old
// content or the new. A symbolic link is followed, not replaced.
func Replace(path string, content []byte, mode fs.FileMode) error {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	return write(path, content, mode, os.Rename)
}

// create is Replace for a file that must not exist yet.
func create(path string, content []byte, mode fs.FileMode) error {
	return write(path, content, mode, func(from, to string) error {
		err := unix.Renameat2(unix.AT_FDCWD, from, unix.AT_FDCWD, to, unix.RENAME_NOREPLACE)
		if errors.Is(err, unix.EINVAL) || errors.Is(err, unix.ENOSYS) {
			return os.Link(from, to) // NFS and some flash file systems lack the flag
		}
		return err
	})
}

func write(path string, content []byte, mode fs.FileMode, publish func(from, to string) error) (err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("write %s: %w%s", path, err, DiskRemedy(err))
		}
	}()
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer dir.Close()
	prefix := "." + filepath.Base(path) + ".unfinished-"
	removeAbandoned(dir, prefix)
	temporary, err := os.CreateTemp(dir.Name(), prefix)
	if err != nil {
		return err
	}
	defer temporary.Close() // Sync reports what Close could
	defer os.Remove(temporary.Name())
	_ = unix.Flock(int(temporary.Fd()), unix.LOCK_EX|unix.LOCK_NB) // without locks, nothing counts as abandoned
	_, err = temporary.Write(content)
	if err = cmp.Or(err, temporary.Chmod(mode), inheritOwner(temporary, dir), temporary.Sync()); err != nil {
		return err
	}
	if err := publish(temporary.Name(), path); err != nil {
		return err
	}
	return syncDir(dir)
}

// removeAbandoned removes what power cuts have left of earlier writes, which may
// hold secrets and would fill a small flash. A write in progress holds a lock.
func removeAbandoned(dir *os.File, prefix string) {
	entries, _ := dir.ReadDir(0) // the write reports what is wrong
	for _, entry := range entries {
		if !entry.Type().IsRegular() || !strings.HasPrefix(entry.Name(), prefix) {
			continue
		}
		if file, err := os.Open(filepath.Join(dir.Name(), entry.Name())); err == nil {
			if unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB) == nil {
				_ = os.Remove(file.Name()) // the next write tries again
			}
			_ = file.Close()
		}
	}
}

func syncDir(dir *os.File) error {
	// Some network and FUSE file systems can't sync a directory.
	if err := dir.Sync(); !errors.Is(err, unix.EINVAL) {
		return err
	}
	return nil
}

// MakeDir is os.MkdirAll whose result outlasts a power cut: by fsync(2), a new
// name is safe only once its parent has been synced.
func MakeDir(path string, mode fs.FileMode) error {
	parent := filepath.Dir(filepath.Clean(path))
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) || parent == path {
		return os.MkdirAll(path, mode)
	}
	if err := MakeDir(parent, mode); err != nil {
		return err
	}
	if err := os.MkdirAll(path, mode); err != nil {
		return fmt.Errorf("%w%s", err, DiskRemedy(err))
	}
	dir, err := os.Open(parent)
	if err != nil {
		return err
	}
	defer dir.Close()
	return syncDir(dir)
}

// DiskRemedy returns a colon and advice if the disk is to blame for err, and else "".
func DiskRemedy(err error) string {
	switch {
	case errors.Is(err, unix.ENOSPC), errors.Is(err, unix.EDQUOT):
		return ": free some space on that disk"
	case errors.Is(err, unix.EROFS):
		return `: mount that disk for writing, with "mount -o remount,rw"`
	case errors.Is(err, unix.EIO):
		return `: the disk may be failing; see "dmesg"`
	}
	return ""
}

// inheritOwner lets root prepare the files of a daemon that runs as the
// directory's owner.
func inheritOwner(file, dir *os.File) error {
	info, err := dir.Stat()
	if err != nil {
		return err
	}
	owner, ok := info.Sys().(*syscall.Stat_t)
	if !ok || os.Geteuid() != 0 || owner.Uid == 0 {
		return nil
	}
	// In a user namespace the owner may have no id; the file then stays ours.
	if err := file.Chown(int(owner.Uid), int(owner.Gid)); !errors.Is(err, unix.EINVAL) && !errors.Is(err, unix.EPERM) {
		return err
	}
	return nil
}
