using FlowGuard.Detection;
using FlowGuard.Flows;

namespace FlowGuard.Checkpoints;

/// <summary>Models on disk.</summary>
internal static class ModelFile
{
    public static Engine Load(string path, DetectionOptions options)
    {
        if (!File.Exists(path))
        {
            string cause = Directory.Exists(path) ? "a folder, not a model" : "no such file";
            throw new InputException($"{path}: {cause}; 'flowguard train' makes a model");
        }

        using FileStream file = File.OpenRead(path);
        return Load(file, options, path);
    }

    public static Engine Load(Stream file, DetectionOptions options, string path)
    {
        if (file.CanSeek)
        {
            if (CheckpointSeries.IsCheckpoint(file, path))
                throw new InputException($"{path}: a checkpoint, not a model; 'flowguard run --state' resumes from its folder");
            file.Position = 0;
        }

        return Engine.Load(file, options, path);
    }
}
