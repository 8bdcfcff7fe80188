using FlowGuard.Detection;
using FlowGuard.Flows;

namespace FlowGuard.Checkpoints;

/// <summary>Opens the engines in a service's state folder. It only reads, so the service may be running.</summary>
internal static class SavedEngines
{
    private const string Extension = ".checkpoint";

    /// <summary>Each stream's name, and its engine as of the newest whole checkpoint.</summary>
    /// <exception cref="InputException">The folder has no checkpoint that can be used.</exception>
    public static IEnumerable<(string Stream, Engine Engine)> In(string folder, DetectionOptions options, Action<string> warn)
    {
        if (!Directory.Exists(folder))
            throw new InputException($"{folder}: {(File.Exists(folder) ? "a file, not a service's folder" : "no such folder")}");
        bool isAny = false;
        foreach (IGrouping<string, string> stream in Directory.GetFiles(folder, $"*{Extension}").Order(StringComparer.Ordinal)
            .GroupBy(path => Path.GetFileNameWithoutExtension(Path.GetFileNameWithoutExtension(path))))
        {
            (long Number, Checkpoint Content, string Path)? newest = null;
            foreach (string path in stream)
            {
                var slot = new StoredCheckpoint(stream.Key, path, File.ReadAllBytes(path));
                CheckpointSeries.ThrowIfNewer(slot);
                if (CheckpointSeries.Decode(slot) is not (long number, Checkpoint checkpoint))
                    warn($"{path}: the checkpoint is damaged, and was left out");
                else if (number > (newest?.Number ?? 0))
                    newest = (number, checkpoint, path);
            }

            // A stream that only passes flows on has no engine.
            if (newest is not { Content.Engine: { Length: > 0 } engine, Path: var place })
                continue;
            isAny = true;
            yield return (stream.Key, Engine.Load(engine, options, place));
        }

        if (!isAny)
            throw new InputException($"{folder}: it has no usable checkpoint; give the folder of 'flowguard run --state'");
    }
}
