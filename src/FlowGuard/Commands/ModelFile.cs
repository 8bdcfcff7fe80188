using FlowGuard.Detection;
using FlowGuard.Flows;

namespace FlowGuard.Commands;

/// <summary>Models on disk.</summary>
internal static class ModelFile
{
    public static Engine Load(string path, DetectionOptions options)
    {
        if (!File.Exists(path))
            throw new InputException($"{path}: {(Directory.Exists(path) ? "a folder, not a model" : "no such file")}; 'flowguard train' makes a model");
        using FileStream file = File.OpenRead(path);
        return Engine.Load(file, options, path);
    }

    /// <summary>Replaces the file in one step, so that a failure leaves the old model whole.</summary>
    public static void Save(Engine engine, string path)
    {
        string partial = $"{path}.{Environment.ProcessId}.partial";
        try
        {
            using (FileStream file = File.Create(partial))
            {
                engine.SaveModel(file);
                file.Flush(flushToDisk: true);
            }

            File.Move(partial, path, overwrite: true);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            if (File.Exists(partial))
                File.Delete(partial);
            throw new IOException($"{path}: the model could not be written: {e.Message.Replace(partial, path)}", e);
        }
    }
}
